"""Free positions for elements of equal weight."""
