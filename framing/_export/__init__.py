"""What a profile becomes outside Python: a C endpoint, and a Wireshark dissector."""
