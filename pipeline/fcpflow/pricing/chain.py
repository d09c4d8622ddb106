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
