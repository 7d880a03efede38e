"""Fits frames to the line: their length, their strength and their top-ups.

estimator   what the peer's reports say about the noise
choice      the best frame for such noise: pure functions
shaper      applies that choice to each frame
top_ups     whether to top a frame up, and by how much
"""
