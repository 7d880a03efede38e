"""Finding a hash for given sets of errors, proving it, and explaining why none was found."""
