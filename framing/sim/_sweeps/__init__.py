"""Many simulated transfers at once, and their tables and plots."""
