"""How far finer steps, a longer sweep and more workers move the demand charges."""

import sys

import fcpflow
import harness

VARIANTS = {
    "Steps of 0.5%": ({"demand.step_pct": 0.5}, 1),
    "Sweep to 60%": ({"demand.max_growth_pct": 60}, 1),
    "Two workers": ({}, 2),
}


def charges(source, settings, jobs):
    """With upstream, by group."""
    table = fcpflow.run(source, jobs=jobs, settings=settings | {"generation.enabled": False}).charges
    return table.query("side == 'demand'").set_index("group").with_upstream_gbp_per_kva_year


def rows(name, source):
    usual = charges(source, {}, 1)
    for variant, (settings, jobs) in VARIANTS.items():
        moved = charges(source, settings, jobs) - usual
        group = moved.abs().idxmax()
        most = f"£{moved[group]:+.3f} on £{usual[group]:.2f}, in {group}" if moved.any() else "None"
        yield {"Network": name, "Change": variant, "Largest move": most, "Mean": f"£{moved.abs().mean():.3f}"}


def main() -> None:
    tables = harness.argument_parser(__doc__, 1).parse_args().data_dir.parent / "ltds" / "bicker-fen"
    found = list(rows("Example", None))
    if tables.exists():
        found += rows("Bicker Fen", tables)
    else:
        print(f"Bicker Fen is left out: {tables} was not found.", file=sys.stderr)
    print(harness.markdown_table(found))


if __name__ == "__main__":
    main()
