"""Wire format 1: frames of one length, and the search for their boundaries."""
