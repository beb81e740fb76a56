"""The ways in: reading points, the lock, and the first look at each point."""
