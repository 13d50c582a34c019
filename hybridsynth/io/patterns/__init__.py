"""Element patterns from simulators, a module to a format."""
