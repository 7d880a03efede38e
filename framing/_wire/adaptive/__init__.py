"""Wire format 2: frames that name their own length and strength.

layouts   the bytes of a frame
hashes    the polynomial hashes, and what they can repair alone
lanes     the Reed-Solomon checks, and further syndromes for top-ups
kernel    sealing, finding, opening and repairing frames; the C extension has its twin
status    what a receiver reports
terms     what a hello says of the frames that an end can take
scanner   frames and hellos in a damaged stream of bytes
"""
