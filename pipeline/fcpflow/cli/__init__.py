"""The command line."""

from fcpflow.cli.options import app, main

__all__ = ["app", "main"]
