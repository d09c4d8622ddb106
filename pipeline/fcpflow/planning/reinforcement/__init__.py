"""What must be built, for demand to grow or a generator to connect, and what it costs."""
