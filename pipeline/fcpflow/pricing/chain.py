"""A customer pays its own group's charge and those of the groups above."""

from collections.abc import Mapping

from fcpflow.errors import InputError


def lineage(group: str, parents: Mapping[str, str | None]) -> list[str]:
    """The group, then those that feed it, nearest first."""
    names = [group]
    while (parent := parents.get(names[-1])) is not None:
        if parent in names:
            raise InputError(f"groups feed each other in a loop: {' -> '.join([*names, parent])}")
        names.append(parent)
    return names


def with_upstream(
    charges: Mapping[str, float | None], parents: Mapping[str, str | None]
) -> dict[str, float | None]:
    """Each group's total. It is None where any part is unknown, since a partial sum would be too low."""
    return {group: _total([charges.get(name) for name in lineage(group, parents)]) for group in charges}


def _total(parts: list[float | None]) -> float | None:
    known = [part for part in parts if part is not None]
    return sum(known) if len(known) == len(parts) else None
