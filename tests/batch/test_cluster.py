"""A scheduler and two workers of our own on loopback."""

import socket
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import fcpflow

pytest.importorskip("distributed", reason="the dask extra is not installed")
pytestmark = pytest.mark.filterwarnings("ignore")  # Dask warns of the lost worker, and of its own sockets

SETTINGS = {"generation.enabled": False, "demand.max_growth_pct": 15}


@pytest.fixture
def cluster(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port), *local]] + 2 * [
        ["worker", address, "--no-nanny", "--nthreads", "1", *local]
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *one], cwd=tmp_path, **quiet) for one in commands
    ]
    yield address, processes[1:]
    for process in processes:
        process.kill()
        process.wait()


def test_the_cluster_gives_the_same_results_even_with_a_worker_killed(cluster):
    address, workers = cluster
    asked = {"scenarios": "fast transition", "years": 2030, "settings": SETTINGS}
    here, there = (fcpflow.headroom(**asked, **where) for where in ({"jobs": 1}, {"scheduler": address}))
    assert_frame_equal(there["substations"], here["substations"], check_exact=True)
    local = fcpflow.run(jobs=1, settings=SETTINGS)

    def kill_one(message, done, total):
        if done == 1:
            workers[0].kill()

    remote = fcpflow.run(scheduler=address, settings=SETTINGS, progress=kill_one)
    assert workers[0].wait(5) != 0
    for name, table in local.tables.items():
        assert_frame_equal(remote.tables[name], table, check_exact=True)
