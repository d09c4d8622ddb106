"""List what the installed fcpflow offers to programs, and find what a release's listing has lost.

To list a release, unpack it and run this from the top of the checkout:

    PYTHONPATH=RELEASE/pipeline:tests python -m promises.offered tests/promises/release_2.json

A listing has one line for each thing offered. Its value is a list of names, all of which must stay, or
the terms of one argument or key. An argument or key is called `OWNER: NAME`.
"""

import csv
import dataclasses
import inspect
import json
import sys
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from enum import Enum, EnumType
from pathlib import Path, PurePath
from typing import Literal, get_args, get_origin, get_type_hints

import openpyxl
import pandapower as pp
import pandas as pd
from pydantic import BaseModel
from typer.main import get_command
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from fcpflow.readers.ltds.layout import FIELDS, Layout
from fcpflow.settings import Catalogue, Study
from fcpflow.settings.tariff import Tariff
from two_bsps import two_bsps

# Each command that writes, in an order that works. It writes into a folder of its own name.
WRITERS = {
    "example": "example",
    "run": "network.json --jobs 1 --out run",
    "convert": "network.json convert/network.json",
    "case": "run --element N+T1 --out case/network.json",
    "price": "run --out price",
    "sensitivity": "run --out sensitivity",
    "compare": "run run --out compare",
    "tariff": "tariff.toml --out tariff",
}
_TARIFF = """
run = "run"
allowed_demand_revenue_gbp = 1e6
levels.HV.meav_gbp = 1e7
customers = [{ name = "Works", level = "HV", mwh.peak = 1000, kva_per_mwh.peak = 4 }]
"""
_FILE_FORMATS = {"study": Study, "catalogue": Catalogue, "tariff": Tariff, "layout": Layout}


def describe(folder):
    """The listing. `folder` is an empty one for the commands to write into."""
    with chdir(folder):
        _run_commands()
        return dict([*_names(), *_objects(), *_commands(), *_file_formats(), *_written()])


def broken(released, today):
    """Each way in which a program written against one listing could fail under the other."""
    faults = []
    for name, was in released.items():
        if name not in today:
            faults.append(f"{name} has gone")
        elif isinstance(was, list):
            faults += [f"{name} has lost {item}" for item in was if item not in today[name]]
        else:
            faults += [f"{name} {change}" for change in _changes(was, today[name])]
    for name, terms in today.items():
        is_required = isinstance(terms, dict) and terms.get("required")
        if is_required and name not in released and name.rpartition(": ")[0] in released:
            faults.append(f"{name} is new, so must be optional")
    return faults


def _changes(was, now):
    """A term that is absent promises nothing, so an argument may gain a default or a position."""
    if now.get("required") and not was.get("required"):
        yield "is now required"
    for term, value in was.items():
        if term == "required" or (term == "choices" and term not in now):
            continue
        if term == "choices":
            yield from (f"no longer takes {item!r}" for item in value if item not in now[term])
        elif term not in now or now[term] != value:
            yield f"had {term} {value!r}, and now has {repr(now[term]) if term in now else 'none'}"


def _terms(**terms):
    """Those that apply."""
    return {term: value for term, value in terms.items() if value}


def _plain(default):
    """A default as JSON, with nothing in it that depends on the machine or on a private name."""
    if isinstance(default, Enum):
        return default.value
    if isinstance(default, PurePath):
        return default.as_posix()
    return "<function>" if callable(default) else json.loads(json.dumps(default, default=repr))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


# Python


def _names():
    yield "names", sorted([*fcpflow.__all__, *({"__version__"} & set(dir(fcpflow)))])
    for name in fcpflow.__all__:
        value = getattr(fcpflow, name)
        if not inspect.isclass(value):
            if callable(value):
                yield from describe_function(f"function {name}", value)
        elif issubclass(value, Exception) and inspect.isfunction(value.__init__):
            yield from describe_function(f"function {name}", value)


def describe_function(owner, function):
    yield owner, {}
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        terms = {"kind": "any number"} if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) else {}
        if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD):
            terms["position"] = position
        if one.kind in (one.KEYWORD_ONLY, one.POSITIONAL_OR_KEYWORD):
            terms["keyword"] = True
        if one.default is not one.empty:
            terms["default"] = _plain(one.default)
        elif "kind" not in terms:
            terms["required"] = True
        yield f"{owner}: {one.name}", terms | _terms(choices=_choices(one.annotation))


def _objects():
    """Real ones, since some attributes exist only on an instance. Each is named by the way to reach it."""
    results, solved = fcpflow.read_results("run"), fcpflow.case("run", "N+T1")
    returned = {
        "price": fcpflow.price(results),
        "sensitivity": fcpflow.sensitivity(results),
        "compare": fcpflow.compare(results, results),
        "tariff": fcpflow.tariff("tariff.toml"),
    }
    classes = {name: value for name in fcpflow.__all__ if inspect.isclass(value := getattr(fcpflow, name))}
    samples = {
        "Results": results,
        "Case": solved,
        "Case.limit": solved.limit,
        "Case.limit.key": solved.limit.key,
        "Check": fcpflow.check("network.json"),
        "Converted": fcpflow.convert("network.json"),
        "Note": results.notes[0],
        "Tables": returned["price"],
        "InputError": fcpflow.InputError("a fault"),
    }
    for name, sample in (classes | samples).items():
        yield from describe_object(name, sample)
    for function, tables in returned.items():
        for name, table in tables.items():
            yield f"columns of {function}()[{name}]", list(table.columns)


def describe_object(name, sample):
    kind = sample if inspect.isclass(sample) else type(sample)
    bases = [base for base in (ValueError, RuntimeError, Exception, Mapping, tuple) if issubclass(kind, base)]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = {attribute for base in bases for attribute in dir(base)}
    attributes = sorted(one for one in {*dir(sample), *fields} - inherited if not one.startswith("_"))
    yield f"attributes of {name}", attributes
    if bases:
        yield f"bases of {name}", [base.__name__ for base in bases]
    for position, field in enumerate(getattr(kind, "_fields", ())):
        yield f"tuple {name}: {field}", {"position": position}
    for attribute in attributes:
        value = getattr(sample, attribute, None)
        if inspect.ismethod(value):
            yield from describe_function(f"method {name}.{attribute}", value)
        elif isinstance(value, pd.DataFrame):
            yield f"columns of {name}.{attribute}", list(value.columns)


# The command line


def _commands():
    top = get_command(app)
    yield from _command("command fcpflow", top)
    yield "help flags", list(top.context_settings.get("help_option_names", ["--help"]))
    for name, command in top.commands.items():
        yield from _command(f"command fcpflow {name}", command)


def _command(owner, command):
    """A script sees an argument's position and an option's flags, but not their names in the code."""
    yield owner, {}
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    hints = get_type_hints(inspect.unwrap(command.callback))  # typer's own form of choices varies by version
    for one in command.params:
        terms = _terms(
            required=one.required,
            repeatable=one.multiple or one.nargs == -1,
            choices=_choices(hints.get(one.name)),
        )
        if not one.required:
            terms["default"] = _plain(one.default)
        if one in arguments:
            yield f"{owner}: argument {arguments.index(one) + 1}", terms
        else:
            for flag in [*one.opts, *one.secondary_opts]:
                yield f"{owner}: {flag}", {"takes_value": not one.is_flag} | terms


# Files that are read


def _file_formats():
    for name, model in _FILE_FORMATS.items():
        yield f"{name} file", {}
        yield from describe_keys(f"{name} file", model)
    # The model holds these as plain tables, and checks their keys against FIELDS.
    for table, fields in FIELDS.items():
        for key in (*fields.texts, *fields.numbers):
            yield f"layout file: {table}: {key}", _terms(required=key in fields.needed)


def describe_keys(owner, model):
    for name, field in model.model_fields.items():
        key = f"{owner}: {field.alias or name}"
        yield key, _terms(required=field.is_required(), choices=_choices(field.annotation))
        for inner in _models(field.annotation):
            yield from describe_keys(key, inner)


def _models(annotation):
    if get_origin(annotation) is None and inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _models(part)


# Files that are written


def _run_commands():
    pp.to_json(two_bsps(), "network.json")
    Path("tariff.toml").write_text(_TARIFF, "utf-8")
    commands = get_command(app).commands
    for name, arguments in WRITERS.items():
        if name in commands:  # an earlier release has fewer
            ran = CliRunner().invoke(app, [name, *arguments.split()], catch_exceptions=False)
            assert ran.exit_code == 0, f"fcpflow {name} {arguments}\n{ran.output}"


def _written():
    for command in WRITERS:
        files = {path.relative_to(command).as_posix(): path for path in Path(command).rglob("*.*")}
        names = sorted(name for name in files if not name.startswith("."))
        if names:
            yield f"files from {command}", names
        for name in names if "run.json" in names else ():
            if name.endswith(".csv"):
                with files[name].open(encoding="utf-8", newline="") as lines:
                    yield f"columns of {command}/{name}", next(csv.reader(lines))
            elif name.endswith(".xlsx"):
                yield f"sheets of {command}/{name}", openpyxl.load_workbook(files[name]).sheetnames
            elif name == "run.json":
                yield from _record_keys(f"keys of {command}/{name}", json.loads(files[name].read_bytes()))


def _record_keys(name, record):
    """Under `groups` the keys are the network's names, not the format's."""
    yield name, list(record)
    for key, value in record.items():
        if isinstance(value, dict) and value and key != "groups":
            yield from _record_keys(f"{name} {key}", value)


def main(out):
    if unknown := set(get_command(app).commands) - {*WRITERS, "check"}:
        sys.exit(f"Add {', '.join(sorted(unknown))} to WRITERS first, so that their files are listed.")
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in describe(folder).items()]
    with Path(out).open("x", encoding="utf-8", newline="\n") as file:  # a release's listing never changes
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Listed {len(lines)} entries from {Path(fcpflow.__file__).parent}")


if __name__ == "__main__":
    main(*sys.argv[1:])
