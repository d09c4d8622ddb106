"""Questions about one substation."""
