"""The command line."""

from fcpflow.cli.commands import app, main

__all__ = ["app", "main"]
