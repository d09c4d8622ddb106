"""Which outages are studied, the switching that follows them, and what may not be broken."""
