"""End a worker whose run has been killed. joblib would leave it waiting, with all its memory."""

import os
import time
from functools import cache
from multiprocessing import parent_process
from multiprocessing.process import BaseProcess
from threading import Thread

_CHECK_EVERY_S = 1.0


@cache
def end_with_parent(parent_pid: int) -> None:
    """Does nothing unless this is a worker that the process `parent_pid` started."""
    parent = parent_process()
    if parent is not None and parent.pid == parent_pid:
        Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: BaseProcess) -> None:
    if parent.sentinel is not None:  # joblib gives one on Windows, where an orphan's parent id never changes
        parent.join()
    else:
        while os.name == "nt" or os.getppid() == parent.pid:
            time.sleep(_CHECK_EVERY_S)
    os._exit(1)
