"""Weights to and from files, a module to a format."""
