"""Arrays, their elements and their fields."""
