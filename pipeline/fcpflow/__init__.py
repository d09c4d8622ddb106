"""Headroom, reinforcement and Forward Cost Pricing for GB distribution networks."""

from importlib import import_module
from typing import TYPE_CHECKING

from fcpflow.errors import InputError, StudyError

__version__ = "0.1.0"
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
    "convert",
    "example",
    "price",
    "read_results",
    "run",
    "sensitivity",
    "tariff",
]

if TYPE_CHECKING:
    from fcpflow.jobs.case import Case, case
    from fcpflow.jobs.check import Check, check
    from fcpflow.jobs.compare import compare
    from fcpflow.jobs.convert import Converted, convert
    from fcpflow.jobs.example import example
    from fcpflow.jobs.price import price
    from fcpflow.jobs.run import run
    from fcpflow.jobs.saved import read_results
    from fcpflow.jobs.sensitivity import sensitivity
    from fcpflow.jobs.tariff import tariff
    from fcpflow.results import Results, Tables
else:
    # Importing pandapower takes seconds, so each name is fetched when it is first used.
    _HOMES = {
        "Case": "fcpflow.jobs.case",
        "Check": "fcpflow.jobs.check",
        "Converted": "fcpflow.jobs.convert",
        "Results": "fcpflow.results",
        "Tables": "fcpflow.results",
        "case": "fcpflow.jobs.case",
        "check": "fcpflow.jobs.check",
        "compare": "fcpflow.jobs.compare",
        "convert": "fcpflow.jobs.convert",
        "example": "fcpflow.jobs.example",
        "price": "fcpflow.jobs.price",
        "read_results": "fcpflow.jobs.saved",
        "run": "fcpflow.jobs.run",
        "sensitivity": "fcpflow.jobs.sensitivity",
        "tariff": "fcpflow.jobs.tariff",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fcpflow' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
