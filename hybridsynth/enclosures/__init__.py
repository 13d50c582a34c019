"""Arithmetic on quantities that are known over whole cells, and not only at points."""
