"""Many designs or many trials, on any executor."""
