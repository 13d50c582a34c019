"""What a user asks for: masks, limits and settings."""
