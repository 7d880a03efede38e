"""What an end does with hellos, in both wire formats.

handshake     finds the peer, and challenges a new end
hello_timer   when a hello may go
strangers     whether a new end is the restarted peer or a third station
diagnosis     what the line seems to be doing, if no link comes of it
"""
