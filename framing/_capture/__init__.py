"""Records of a line: writing and reading pcap files, and finding frames in raw logs."""
