"""Bicker Fen's charges under the EDCM preset, beside those that NGED publishes. Totals add the parents'."""

import argparse
import csv
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from harness import DEFAULT_DATA_DIR, markdown_table


class Location(NamedTuple):
    name: str
    level: int
    own: float
    total: float


def locations(rows: Iterable[Mapping[Any, Any]], column: str) -> dict[tuple[str, int], Location]:
    """By name and level. Parents are matched by name, as the EDCM model does."""
    by_name = {row["location"]: row for row in rows}

    def total(name: str) -> float:
        return float(by_name[name][column]) + total(by_name[name]["parent"]) if name else 0.0

    found = [
        Location(name, int(row["level"]), float(row[column]), total(name)) for name, row in by_name.items()
    ]
    return {(re.sub(r" [\d.]+ kV$", "", one.name), one.level): one for one in found}


def side_by_side(ours: Location, theirs: Location) -> dict[str, str]:
    figures = {
        "Our own": ours.own,
        "NGED's own": theirs.own,
        "Our total": ours.total,
        "NGED's total": theirs.total,
        "Gap in total": ours.total - theirs.total,
    }
    return {"Location": theirs.name, "Level": str(theirs.level)} | {k: f"{v:.2f}" for k, v in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_dir", nargs="?", type=Path, default=DEFAULT_DATA_DIR.parent)
    parser.add_argument("--out", type=Path, help="keep the run's results here")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    tables, published = args.data_dir / "ltds/bicker-fen", args.data_dir / "published/bicker-fen-charges.csv"
    if missing := [str(path) for path in (tables, published) if not path.exists()]:
        parser.error(f"{', '.join(missing)} not found. NGED's tables are not bundled.")
    import fcpflow

    export = fcpflow.run(tables, args.out, jobs=args.jobs, settings={"preset": "edcm"}).edcm_911
    assert export is not None
    ours = locations(export.to_dict("records"), "charge_1_gbp_per_kva_year")
    with published.open(encoding="utf-8-sig", newline="") as file:
        theirs = locations(csv.DictReader(file), "charge_gbp_per_kva_year")
    print(markdown_table([side_by_side(ours[key], one) for key, one in theirs.items()]))
    gap = fmean(abs(ours[key].total - one.total) for key, one in theirs.items() if one.level == 3)
    print(f"\nMean gap in total over the primaries: {gap:.2f} GBP/kVA/year")


if __name__ == "__main__":
    main()
