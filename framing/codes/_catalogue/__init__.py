"""Known codes: CRCs, the classical families, matrices, operations and arithmetic codes."""
