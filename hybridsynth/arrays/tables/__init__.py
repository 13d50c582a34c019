"""Element patterns that are given as samples."""
