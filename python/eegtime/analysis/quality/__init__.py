"""Which channels and stretches are bad, and why."""
