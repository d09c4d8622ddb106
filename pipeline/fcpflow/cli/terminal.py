"""Print to any console. Names come from files, so they are never markup or control codes."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from fcpflow.batch.progress import Progress

_PIPED_WIDTH = 100


def tolerate_any_text() -> None:
    """A character that the console's code page lacks prints as "?"."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def console(stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal:
        screen.width = max(screen.width, _PIPED_WIDTH)
    return screen


def plain(text: str, style: str = "") -> Text:
    return Text("".join(mark if mark.isprintable() or mark == "\n" else " " for mark in text), style=style)


def say(text: str, style: str = "", stderr: bool = False) -> None:
    """Lines are not broken, so that a path can be copied."""
    console(stderr).print(plain(text, style), soft_wrap=True)


def pound_sign() -> str:
    return "£" if "£".encode(console().encoding, "ignore") else "GBP "


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar on a terminal, and a line for each step in a log."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield _log_step
        return
    columns = (
        bars.TimeElapsedColumn(),
        bars.BarColumn(24),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=screen, transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def show_step(message: str, done: int, total: int) -> None:
            description = plain(_step(message, done, total)).plain
            bar.update(task, description=description, completed=done, total=total or None)

        yield show_step


def _log_step(message: str, done: int, total: int) -> None:
    say(_step(message, done, total), stderr=True)


def _step(message: str, done: int, total: int) -> str:
    return f"[{done}/{total}] {message}" if done else message
