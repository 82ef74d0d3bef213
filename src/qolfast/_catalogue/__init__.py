"""The value-set format, its catalogue, and compiling a set to lookup tables."""
