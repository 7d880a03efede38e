"""The exchange of wire format 2.

exchange      what each frame that arrives means
scheduler     which frame to send next, and when

sender        the data that is unacknowledged, and what to do about each loss
top_ups       whether to top a frame up, and by how much
history       which frames have left the line
monitor       the round trip and the rate
estimator     what the peer's reports say about the noise
choice        the best frame for such noise: pure functions
shaper        applies that choice to each frame

receiver      puts data back in order
repairs       keeps damaged frames, and applies top-ups to them
acknowledger  when to report, and what
"""
