"""What `SerialPort` needs of each system and each kind of remote port, beyond what serialx does."""
