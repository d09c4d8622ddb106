"""Run tasks on a Dask cluster, through joblib's back end. Workers need no shared files."""

import pickle
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from threading import Lock
from typing import Any

from joblib import Parallel, delayed, parallel_config

from fcpflow.batch.fingerprints import code_digest
from fcpflow.batch.task import Done, T, Task, perform
from fcpflow.errors import InputError

_CONNECT_S = 10
_ONE_AT_A_TIME = Lock()  # warning filters belong to the process, and a worker may have several threads
_WAIT_FOR_WORKER_S = 60


def on_cluster(tasks: Sequence[Task[T]], address: str) -> Generator[Done[T], None, None]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "fcpflow[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    waiting = {task.name: task for task in tasks}
    with client, parallel_config("dask", client=client, wait_for_workers_timeout=_WAIT_FOR_WORKER_S):
        # As bytes, a task stays with the scheduler. An object would go to one worker, and die with it.
        calls = (delayed(_study_packed)(pickle.dumps(task), code_digest()) for task in tasks)
        try:
            for outcome in Parallel(len(tasks) + 1, return_as="generator_unordered", batch_size=1)(calls):
                del waiting[outcome.name]
                yield outcome
        except (KilledWorker, OSError, TimeoutError, ImportError, CancelledError) as error:
            cause = f"the cluster could not run it ({type(error).__name__}: {error}); run again to finish"
            yield from (Done(name, failure=cause) for name in waiting)


def _study_packed(packed: bytes, digest: str) -> Done[Any]:
    task: Task[Any] = pickle.loads(packed)
    if digest != code_digest():
        cause = "a worker has other versions of fcpflow or its solvers; install the same on all"
        return Done(task.name, failure=cause)
    with _ONE_AT_A_TIME:
        return perform(task)
