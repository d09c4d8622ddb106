"""The first limit along a path of demand."""
