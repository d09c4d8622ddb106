import subprocess
import sys

import pytest


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)


@pytest.mark.parametrize("arguments", [["--help"], ["headroom", "--help"], ["run", "--help"], ["--version"]])
def test_help_imports_nothing_slow(arguments):
    done = python("-X", "importtime", "-m", "fcpflow", *arguments)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "fcpflow" in done.stdout and "typer" in imported
    assert not imported & {"pandapower", "pandas", "numba"}


@pytest.mark.parametrize("first", ["fcpflow.run", "import fcpflow.commands.run, fcpflow.commands.case"])
def test_no_module_shadows_a_public_name(first):
    script = f"""
import fcpflow
{first}
import fcpflow.cli, fcpflow.commands.case, fcpflow.commands.example, fcpflow.commands.run
print([name for name in fcpflow.__all__ if not callable(getattr(fcpflow, name))], hasattr(fcpflow, "other"))
"""
    assert python("-c", script).stdout.strip() == "[] False"
