"""The words of the `caveats` column, and what each tells a reader."""

from collections.abc import Iterable

CAVEATS = {
    "standing-limit": "a limit is broken whatever the demand",
    "assumed-limit": "a limit rests on transfer capacity that is not known",
    "unsolved-cases": "some outages have no solution",
    "unrated-branches": "some branches have no rating",
    "missing-demand": "some substations have no demand figure",
    "fault-not-assessed": "some fault levels are not assessed",
    "default-fault-ratings": "some switchgear ratings are defaults",
    "relies-on-transfers": "some outages rely on transfers",
    "assumed-targets": "some voltage targets are assumed",
    "raised-targets": "some assumed voltage targets are raised",
    "assumed-open-points": "some open points are assumed",
    "intertrip": "some generators are taken to trip",
    "second-outage-transfers": "a second outage is met only if demand can be transferred, which is not known",
    "not-cleared-here": "the limit is still broken with none of this substation's demand",
    "other-limits": "some limit is broken already, but what is added here hardly affects it",
    "no-limit": "no limit was found, as at a source, whose own capacity is not in the model",
    "beyond-forecast": "some forecasts end before this year, and are extended",
    "no-scheme": "no standard scheme clears some limit, so the cost is too low",
    "failed": "it could not be studied",
    "incomplete": "some cases could not be judged",
    "not-recorded": "an earlier release did not record every caveat",
}


def meanings(cells: Iterable[str]) -> dict[str, str]:
    """Of the words in these cells, in the order above. A word from a later release stands for itself."""
    used = dict.fromkeys(word for cell in cells for word in cell.split())
    return {word: CAVEATS.get(word, word) for word in (*CAVEATS, *used) if word in used}
