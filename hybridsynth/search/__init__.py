"""Where a pattern comes nearest to breaking a requirement."""
