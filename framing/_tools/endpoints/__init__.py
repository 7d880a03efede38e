"""The places that the commands exchange bytes with: devices, sockets, ptys and standard streams."""
