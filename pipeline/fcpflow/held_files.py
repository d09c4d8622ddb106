"""Wait a moment for a file that another program holds, as virus scanners and indexers do on Windows."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8)


def patiently(action: Callable[[], T]) -> T:
    for wait_s in WAITS_S:
        try:
            return action()
        except OSError as error:
            # A folder is "not empty" until the last handle on a deleted file is closed.
            if not isinstance(error, PermissionError) and error.errno not in (errno.EBUSY, errno.ENOTEMPTY):
                raise
        time.sleep(wait_s)
    return action()
