"""Real FIR filters behind the elements, for a wide band."""
