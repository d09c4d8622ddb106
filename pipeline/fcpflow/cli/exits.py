"""Turn what goes wrong into a message and an exit status."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import typer

from fcpflow.cli.terminal import say
from fcpflow.errors import InputError, StudyError

NOT_STUDIED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # as shells report Ctrl-C


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _stop(error.faults, BAD_INPUT)
    except OSError as error:
        _stop([f"{error.filename}: {error.strerror}" if error.filename else str(error)], BAD_INPUT)
    except StudyError as error:
        _stop([str(error)], NOT_STUDIED)
    except KeyboardInterrupt:
        _stop(["interrupted; any earlier results are whole"], INTERRUPTED)
    except Exception as error:
        if os.environ.get("FCPFLOW_TRACEBACK"):
            raise
        cause = f"{type(error).__name__}: {error}"
        _stop([f"a fault in fcpflow itself ({cause}); set FCPFLOW_TRACEBACK=1 to see where"], NOT_STUDIED)


def _stop(faults: Sequence[str], status: int) -> NoReturn:
    for fault in faults:
        say(f"Error: {fault}", style="red", stderr=True)
    raise typer.Exit(status)
