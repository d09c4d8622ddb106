"""The kinds of column in a result table."""

from typing import NamedTuple


class Column(NamedTuple):
    dtype: str
    digits: int = 0


TEXT = Column("object")
FLAG = Column("bool")
COUNT = Column("Int64")
# In a table that the first release wrote, where a script may fill the gaps with text.
CALENDAR_YEAR = Column("float64")
# Fixed digits hide the last bits, which can differ between processes and machines.
POWER = PERCENT = KV = YEARS = Column("float64", 4)
READING = CHARGE = Column("float64", 6)
MONEY = Column("float64", 2)
