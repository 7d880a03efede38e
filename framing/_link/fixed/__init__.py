"""The exchange of wire format 1, and one-way mode."""
