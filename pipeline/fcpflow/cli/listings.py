"""What each command other than `run` prints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from fcpflow.cli.printing import caveat_marks, show_caveats, show_notes, show_questions, show_table
from fcpflow.cli.terminal import pound_sign, say
from fcpflow.results import Tables

if TYPE_CHECKING:
    from fcpflow.commands.check import Check


def show_check(checked: Check, written: Path | None = None) -> None:
    headings = {"group": "Group", "parent": "Parent", "kv": "kV", "demand_mw": "Demand MW"}
    show_table("Groups", checked.groups, headings | {"p2_class": "P2 class", "branches": "Branches"})
    headings = {"substation": "Substation", "demand_mva": "Demand", "published_mva": "Published"}
    show_table(
        "Firm capacity, MVA", checked.firm_capacity, headings | {"computed_mva": "Computed", "basis": "Basis"}
    )
    show_questions(checked.questions)
    show_notes(checked.notes)
    for fault in checked.faults:
        say(f"Error: {fault}", style="red", stderr=True)
    if not checked.faults:
        say("\nNo faults found.")
    if written:
        say("No study file was written." if checked.faults else f"Wrote {written}")


def show_price(tables: Tables, out: Path) -> None:
    unit = f"{pound_sign()}/kVA/year"
    headings = {"group": "Group", "side": "Side", "period": "Period", "charge_gbp_per_kva_year": "Own"}
    headings |= {"with_upstream_gbp_per_kva_year": "With upstream", "flags": "Flags"}
    show_table(
        f"Charges by {tables.record['settings']['pricing']['method']}, {unit}", tables["charges"], headings
    )
    _show_grid(f"Own charge by each method, {unit}", tables["methods"], "method")
    show_notes(tables.notes)
    say(f"\nResults are in {out}")


def show_sensitivity(tables: Tables, out: Path) -> None:
    unit, cases = f"{pound_sign()}/kVA/year", tables["sensitivity"]
    by_rate = cases[cases["vary"] == "growth"].assign(rate=lambda rows: rows["value"].map("{:g}%".format))
    _show_grid(f"Own charge at each growth rate, {unit}", by_rate, "rate")
    _show_grid(f"Own charge by scenario, {unit}", cases[cases["vary"].isin(["base", "scenario"])], "scenario")
    headings = {"group": "Group", "chance_pct": "Chance %"}
    for column, name in (("trigger_years", "Years"), ("charge", "Charge")):
        headings |= {f"{column}_p{percent}": f"{name} P{percent}" for percent in (10, 50, 90)}
    show_table("Reinforcement within the horizon, under uncertain growth", tables["monte_carlo"], headings)
    show_notes(tables.notes)
    say(f"\nResults are in {out}")


def show_compare(tables: Tables, out: Path) -> None:
    groups = tables["group_changes"]
    groups = groups[groups["change"] != "same"]
    was, now = (groups[f"{side}_status"].str.split(":").str[0] for side in ("old", "new"))
    status = now.where((was == now) | (was == ""), (now + ", was " + was).str.lstrip(", "))
    caveats = groups["new_caveats"].where(now != "", groups["old_caveats"])
    marked = [f"{word} {marks}".strip() for word, marks in zip(status, caveat_marks(caveats), strict=True)]
    groups = groups.assign(status=marked)
    headings = {
        "group": "Group",
        "change": "Change",
        "status": "Status",
        "change_demand_mva": "Demand\nchange",
    }
    headings |= {f"{side}_headroom_mva": f"Headroom\n{side}" for side in ("old", "new", "change")}
    show_table("Groups that differ, MVA", groups, headings | {"change_limit_years": "Years\nchange"})
    if not groups.empty:
        show_caveats(caveats)
        say("A dash is no figure, as where no limit was found.\n")
    for name, table in tables.items():
        if name == "charge_causes":
            continue
        counts = table["change" if "change" in table else "kind"].value_counts()
        words = ", ".join(f"{count} {word}" for word, count in counts.items())
        say(f"{name.replace('_', ' ').capitalize()}: {words or 'none'}")
    _show_causes(tables["charge_causes"])
    show_notes(tables.notes)
    say(f"\nResults are in {out}")


def _show_causes(causes: pd.DataFrame) -> None:
    unit = "_gbp_per_kva_year"
    headings = {"group": "Group"} | {
        column: column.removesuffix(unit).capitalize() for column in causes.columns if column.endswith(unit)
    }
    for charge, words in (("own", "own charges"), ("with upstream", "charges with upstream")):
        show_table(
            f"Why {words} moved, {pound_sign()}/kVA/year", causes[causes["charge"] == charge], headings
        )


def show_tariff(tables: Tables, out: Path) -> None:
    pound = pound_sign().strip()
    headings = {
        "customer": "Customer",
        "side": "Side",
        "level": "Level",
        "rate_gbp_per_kva_year": f"{pound}/kVA",
    }
    show_table("Tariffs, a year", tables["tariffs"], headings | {"revenue_gbp": f"Revenue, {pound}"})
    headings = {
        "side": "Side",
        "allowed_gbp": "Allowed",
        "yardstick_gbp": "Yardsticks",
        "revenue_gbp": "Revenue",
    }
    show_table(f"Revenue, {pound}", tables["revenue"], headings)
    headings = {"generator": "Generator", "method": "Method", "km": "km", "charge_gbp_per_kw": f"{pound}/kW"}
    show_table("Transmission local charges", tables["local_charges"], headings | {"flags": "Flags"})
    show_notes(tables.notes)
    say(f"\nResults are in {out}")


def _show_grid(title: str, table: pd.DataFrame, across: str) -> None:
    """A row for each group, and a column of charges for each value of `across`."""
    grid = pd.DataFrame({"group": table["group"].unique()})
    headings = {"group": "Group"}
    for name, rows in table.drop_duplicates(["group", across]).groupby(across, sort=False):
        grid[f"_{name}"] = rows["charge_gbp_per_kva_year"].to_numpy()
        headings[f"_{name}"] = str(name)
    show_table(title, grid, headings)
