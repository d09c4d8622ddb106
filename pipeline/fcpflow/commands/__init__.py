"""One module for each command, which orders its stages."""
