"""The exchange of wire format 2.

exchange      what each frame that arrives means, and which to send next
sender        the data that is unacknowledged, and what to do about each loss
history       which frames have left the line
receiver      puts data back in order
repairs       keeps damaged frames, and applies top-ups to them
acknowledger  when to report, and how much
estimator     what the reports say about the line
choice        the best frame for such a line: pure functions
shaper        applies that choice to each frame
"""
