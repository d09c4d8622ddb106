"""Headroom, reinforcement and Forward Cost Pricing for GB distribution networks."""

from importlib import import_module
from typing import TYPE_CHECKING

from fcpflow.errors import InputError, StudyError

__version__ = "0.2.0"
__all__ = [
    "Case",
    "Check",
    "Converted",
    "InputError",
    "Results",
    "StudyError",
    "Tables",
    "case",
    "check",
    "compare",
    "connect",
    "convert",
    "example",
    "headroom",
    "price",
    "read_results",
    "run",
    "sensitivity",
    "tariff",
]

if TYPE_CHECKING:
    from fcpflow.commands.case import Case, case
    from fcpflow.commands.check import Check, check
    from fcpflow.commands.compare import compare
    from fcpflow.commands.connect import connect
    from fcpflow.commands.convert import Converted, convert
    from fcpflow.commands.example import example
    from fcpflow.commands.headroom import headroom
    from fcpflow.commands.price import price
    from fcpflow.commands.read_results import read_results
    from fcpflow.commands.run import run
    from fcpflow.commands.sensitivity import sensitivity
    from fcpflow.commands.tariff import tariff
    from fcpflow.results import Results, Tables
else:
    # Importing pandapower takes seconds, so each name is fetched when it is first used.
    _HOMES = {
        "Case": "fcpflow.commands.case",
        "Check": "fcpflow.commands.check",
        "Converted": "fcpflow.commands.convert",
        "Results": "fcpflow.results",
        "Tables": "fcpflow.results",
        "case": "fcpflow.commands.case",
        "check": "fcpflow.commands.check",
        "compare": "fcpflow.commands.compare",
        "connect": "fcpflow.commands.connect",
        "convert": "fcpflow.commands.convert",
        "example": "fcpflow.commands.example",
        "headroom": "fcpflow.commands.headroom",
        "price": "fcpflow.commands.price",
        "read_results": "fcpflow.commands.read_results",
        "run": "fcpflow.commands.run",
        "sensitivity": "fcpflow.commands.sensitivity",
        "tariff": "fcpflow.commands.tariff",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fcpflow' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
