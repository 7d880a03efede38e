"""The mathematics of codes: GF(2) and its extensions, polynomials, linear hashes and counting."""
