"""The options of the commands that solve load flows."""

from typing import Literal, get_args

from fcpflow.errors import InputError

EngineName = Literal["native", "pandapower"]
Verify = Literal["binding", "all"]


def check_options(jobs: int | None, engine: str = "native", verify: str = "binding") -> None:
    faults = [
        f"{name} must be {' or '.join(choices)}, not {value!r}"
        for name, value, choices in (
            ("engine", engine, get_args(EngineName)),
            ("verify", verify, get_args(Verify)),
        )
        if value not in choices
    ]
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        faults.append(f"jobs must be a whole number from 1, not {jobs!r}")
    if faults:
        raise InputError(faults)
