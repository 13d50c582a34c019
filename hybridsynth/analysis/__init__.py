"""What weights do on an array: their figures, and what would surprise."""
