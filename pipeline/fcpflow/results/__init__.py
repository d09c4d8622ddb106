"""What a finished run holds, and the format of its folder. Shared by the readers and the reports."""

from fcpflow.results.model import Results, Tables

__all__ = ["Results", "Tables"]
