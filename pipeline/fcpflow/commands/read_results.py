"""Open the results of an earlier run."""

import os
from pathlib import Path

from fcpflow.readers.results import read_folder
from fcpflow.reports.folder import recover
from fcpflow.results import Results


def read_results(folder: str | os.PathLike[str]) -> Results:
    """The tables of a results folder, just as `run` returned them. The folder may have been moved."""
    recover(Path(folder))
    return read_folder(Path(folder))
