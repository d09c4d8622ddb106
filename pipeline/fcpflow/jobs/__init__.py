"""One module for each command, which orders its stages, and the parts that they share."""
