"""The public methods. Each picks its terms, and hands them to an engine."""
