"""The terms of a problem: a short file for each kind of ceiling, floor, limit and objective."""
