"""What every page shares: the template engine, its style and scripts, and number formats."""

import html
import json
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from fcpflow.pricing.workings import total
from fcpflow.reports.heading import dateline, study_title

_HERE = Path(__file__).parent
Figure = dict[str, Any]  # plotly's own form: {"data": [...], "layout": {...}}


def render(template: str, *, title: str, data: Mapping[str, Any], **context: Any) -> str:
    """`data` reaches the page's scripts as `DATA`. Its "figures" are drawn in `<div data-figure="key">`."""
    return _environment().get_template(template).render(title=title, data=_json(data), **context)


def label(text: str) -> str:
    """A user's text for a chart. plotly reads some tags, and `%{` in a template."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def number(value: Any, digits: int = 1) -> str:
    return "\u2013" if pd.isna(value) else f"{round(float(value), digits) + 0.0:,.{digits}f}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a template is compiled for one use
    )
    environment.filters["number"] = number
    environment.globals.update(
        static=_static, plotly=_plotly, study_title=study_title, dateline=dateline, total=total
    )
    return environment


def _static(name: str) -> Markup:
    return Markup((_HERE / "static" / name).read_text("utf-8"))


@cache
def _plotly() -> Markup:
    """The script alone. Importing the Python package would only add to every run's time."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return Markup((Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8"))


def _json(data: Mapping[str, Any]) -> Markup:
    """With no `<`, no name can close the script element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=lambda scalar: scalar.item())
    return Markup(text.replace("<", "\\u003c"))
