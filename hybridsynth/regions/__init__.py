"""Directions, and continuous sets of them."""
