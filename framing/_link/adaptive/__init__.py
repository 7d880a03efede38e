"""The exchange of wire format 2.

exchange      what each frame that arrives means
scheduler     which frame to send next, and when

sender        the data that is unacknowledged, and what to do about each loss
history       which frames have left the line
monitor       the round trip and the rate
prefix_guard  keeps clean prefixes out of payloads
shaping       the length and strength of each frame, and the size of each top-up

receiver      puts data back in order
repairs       keeps damaged frames, and applies top-ups to them
acknowledger  when to report, and what
"""
