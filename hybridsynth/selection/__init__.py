"""Which few elements are enough."""
