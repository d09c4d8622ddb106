"""A MATPOWER case, as a `.m` or `.mat` file."""

from fcpflow.readers.matpower.elements import read_matpower

__all__ = ["read_matpower"]
