"""What a method returns, and its summary."""
