"""Positions of elements from files."""
