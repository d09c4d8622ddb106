"""What the readers of other programs' formats share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fcpflow.errors import InputError

_ONES = ("scaling", "parallel", "df", "step", "max_step", "slack_weight")


@contextmanager
def converting(path: Path, kind: str) -> Iterator[None]:
    """Names the file in every fault. A converter lets out whatever damaged data happens to raise."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise error.within(path) from None
    except Exception as error:
        raise InputError(f"{path}: cannot be read as {kind}: {type(error).__name__}: {error}") from error


def filled_table(empty: pd.DataFrame, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows, with every column that pandapower expects, in its own types."""
    table = pd.DataFrame(rows)
    for column, dtype in empty.dtypes.items():
        if column not in table:
            table[column] = 1 if column in _ONES else False if dtype.kind == "b" else None
        table[column] = table[column].astype(dtype)
    return table[list(dict.fromkeys([*empty.columns, *table.columns]))]
