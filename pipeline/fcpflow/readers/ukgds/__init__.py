"""A workbook in the format of the UK Generic Distribution System."""

from fcpflow.readers.ukgds.elements import read_ukgds
from fcpflow.readers.ukgds.workbook import is_ukgds

__all__ = ["is_ukgds", "read_ukgds"]
