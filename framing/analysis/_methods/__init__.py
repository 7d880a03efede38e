"""The algorithms that count codewords and weigh sets of errors."""
