"""The commands and their options. Each imports its module only when it runs, to keep `--help` quick."""

import gc
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import fcpflow
from fcpflow.cli import terminal
from fcpflow.cli.exits import BAD_INPUT, NOT_STUDIED, reporting_errors
from fcpflow.readers.overrides import parse_assignments

app = typer.Typer(
    help="Headroom, reinforcement and Forward Cost Pricing for GB distribution networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a study key, as growth.rate_pct=2. Repeatable."),
]
_PRICEABLE = "The results of a run, or a table of triggers and costs."
_INPUT = "A study file (TOML), a network file or a folder of LTDS tables."
_YEAR = "A calendar year, as 2030 or 2030/31, or +3 for three years ahead."
Source = Annotated[Path | None, typer.Argument(metavar="[INPUT]", help=f"{_INPUT} Default: the example.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores, if that is quicker.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


class Engine(StrEnum):
    native = "native"
    pandapower = "pandapower"


class Verify(StrEnum):
    binding = "binding"
    all = "all"


class Kind(StrEnum):
    demand = "demand"
    synchronous = "synchronous"
    inverter = "inverter"


def main() -> None:
    terminal.tolerate_any_text()
    try:
        app(prog_name="fcpflow")
    finally:
        gc.freeze()  # or Python would search everything for garbage as it exits


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fcpflow {fcpflow.__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before the command."""


@app.command()
def run(
    source: Source = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: results/ and the input's name."),
    ] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Report only this group. Repeatable.")
    ] = None,
    jobs: Jobs = None,
    engine: Annotated[Engine, typer.Option(help="The load flow. pandapower is slow.")] = Engine.native,
    verify: Annotated[Verify, typer.Option(help="Which limits to replay in pandapower.")] = Verify.binding,
    assignments: Assignments = None,
    scheduler: Scheduler = None,
) -> None:
    """Find each group's headroom, reinforcements and charge."""
    out = out or Path("results", source.stem if source else "example")
    with reporting_errors(), terminal.progress_display() as progress:
        settings = parse_assignments(assignments or ())
        results = fcpflow.run(
            source,
            out,
            groups=group or (),
            jobs=jobs,
            engine=engine.value,
            verify=verify.value,
            settings=settings,
            progress=progress,
            scheduler=scheduler,
        )
    from fcpflow.cli.summary import show_run

    show_run(results, out)
    if results.failures:
        raise typer.Exit(NOT_STUDIED)


@app.command()
def headroom(
    source: Source = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results/headroom"),
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this forecast scenario. Repeatable.")
    ] = None,
    year: Annotated[
        list[str] | None, typer.Option("--year", metavar="YEAR", help=f"Only this year. {_YEAR} Repeatable.")
    ] = None,
    jobs: Jobs = None,
    verify: Annotated[Verify, typer.Option(help="Which limits to replay in pandapower.")] = Verify.binding,
    assignments: Assignments = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the headroom at every substation, by scenario and year."""
    with reporting_errors(), terminal.progress_display() as progress:
        tables = fcpflow.headroom(
            source,
            out,
            scenarios=scenario or (),
            years=year or (),
            jobs=jobs,
            verify=verify.value,
            settings=parse_assignments(assignments or ()),
            progress=progress,
            scheduler=scheduler,
        )
    from fcpflow.cli.sites import show_headroom

    show_headroom(tables, out)
    if tables.record["failures"]:
        raise typer.Exit(NOT_STUDIED)


@app.command()
def connect(
    at: Annotated[str, typer.Option(metavar="NAME", help="The substation.")],
    mw: Annotated[float, typer.Option(metavar="X", help="The size of the connection, in MW.")],
    source: Source = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results/connect"),
    year: Annotated[
        str | None,
        typer.Option("--year", metavar="YEAR", help=f"When it connects. {_YEAR} Default: the base year."),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The forecast scenario. Default: the study's own growth."),
    ] = None,
    kind: Annotated[Kind, typer.Option(help="Demand, or a kind of generator.")] = Kind.demand,
    jobs: Jobs = None,
    assignments: Assignments = None,
) -> None:
    """Say whether one connection fits, and what schemes it needs."""
    with reporting_errors(), terminal.progress_display() as progress:
        tables = fcpflow.connect(
            source,
            out,
            at=at,
            mw=mw,
            year=year,
            scenario=scenario,
            kind=kind.value,
            jobs=jobs,
            settings=parse_assignments(assignments or ()),
            progress=progress,
        )
    from fcpflow.cli.sites import show_connect

    show_connect(tables, out)
    if tables.record["failures"]:
        raise typer.Exit(NOT_STUDIED)


@app.command()
def example(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write the example's network and study files, and the tutorial's LTDS tables."""
    with reporting_errors():
        study = fcpflow.example(folder)
    terminal.say(f'Wrote the example to {folder}. Run it with:\n  fcpflow run "{study}"')


@app.command()
def check(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help=_INPUT)],
    assignments: Assignments = None,
    write_study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a commented study file to start from.")
    ] = None,
) -> None:
    """List an input's faults, the questions to settle and the groups found."""
    with reporting_errors():
        checked = fcpflow.check(
            source, settings=parse_assignments(assignments or ()), write_study=write_study
        )
    from fcpflow.cli.listings import show_check

    show_check(checked, write_study)
    if checked.faults:
        raise typer.Exit(BAD_INPUT)


@app.command()
def convert(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help=_INPUT)],
    out: Annotated[Path, typer.Argument(metavar="OUT.json", help="The pandapower network to write.")],
    assignments: Assignments = None,
) -> None:
    """Write any readable network as pandapower JSON."""
    with reporting_errors():
        converted = fcpflow.convert(source, out, settings=parse_assignments(assignments or ()))
    from fcpflow.cli.printing import show_notes

    show_notes(converted.notes)
    terminal.say(f"Wrote {out}")


@app.command()
def case(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")],
    element: Annotated[
        str, typer.Option(metavar="NAME", help="In limits.csv or generation.csv, by either name.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="The pandapower network to write.")],
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Only this group's limits.")] = None,
    kind: Annotated[
        str | None, typer.Option(help="thermal, voltage, supply, collapse, fault or reverse.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(help="peak, maintenance or generation.")] = None,
) -> None:
    """Write the solved network behind an element's earliest limit."""
    with reporting_errors():
        solved = fcpflow.case(folder, element, out, group=group, kind=kind, scenario=scenario)
    from fcpflow.cli.summary import show_case

    show_case(solved, out)


@app.command()
def price(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help=_PRICEABLE)],
    method: Annotated[
        str | None, typer.Option(metavar="M", help="fcp, fcp-periods, sp-marginal, lric, aic or mic.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results/price"),
    assignments: Assignments = None,
) -> None:
    """Price a finished run or a table of triggers and costs, and compare the methods."""
    with reporting_errors():
        tables = fcpflow.price(source, out, method=method, settings=parse_assignments(assignments or ()))
    from fcpflow.cli.listings import show_price

    show_price(tables, out)


@app.command()
def sensitivity(
    source: Annotated[Path, typer.Argument(metavar="DIR", help=_PRICEABLE)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results/sensitivity"),
    assignments: Assignments = None,
) -> None:
    """Reprice a finished run over growth and the other assumptions."""
    with reporting_errors():
        tables = fcpflow.sensitivity(source, out, settings=parse_assignments(assignments or ()))
    from fcpflow.cli.listings import show_sensitivity

    show_sensitivity(tables, out)


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The results of a run.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The results of another.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results/compare"),
) -> None:
    """Show what changed between two runs."""
    with reporting_errors():
        tables = fcpflow.compare(old, new, out)
    from fcpflow.cli.listings import show_compare

    show_compare(tables, out)


@app.command()
def tariff(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A tariff file (TOML).")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results/tariff"),
    assignments: Assignments = None,
) -> None:
    """Turn a finished run's charges into tariffs."""
    with reporting_errors():
        tables = fcpflow.tariff(source, out, settings=parse_assignments(assignments or ()))
    from fcpflow.cli.listings import show_tariff

    show_tariff(tables, out)
