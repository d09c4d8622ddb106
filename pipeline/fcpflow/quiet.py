"""Keep pandapower's chatter from the user. What matters in it comes back as a note or a result."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_pandapower() -> Iterator[None]:
    """Only what pandapower's own code logs or warns of, and only for the time being."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"pandapower\.")
            yield
    finally:
        logger.setLevel(level)
