"""What the readers that lean on other libraries share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fcpflow.errors import InputError


@contextmanager
def converting(path: Path, kind: str) -> Iterator[None]:
    """Names the file in every fault. A converter lets out whatever damaged data happens to raise."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise error.within(path) from None
    except Exception as error:
        raise InputError(f"{path}: cannot be read as {kind}: {type(error).__name__}: {error}") from error
