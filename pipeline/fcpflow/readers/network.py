"""Any readable network as a pandapower network."""

from pathlib import Path

from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note
from fcpflow.readers.cim import holds_cim, read_cim
from fcpflow.readers.ltds import read_ltds
from fcpflow.readers.matpower import read_matpower
from fcpflow.readers.pandapower_excel import is_pandapower_excel, read_pandapower_excel
from fcpflow.readers.pandapower_json import read_pandapower_json
from fcpflow.readers.psse import read_raw
from fcpflow.readers.tables import WORKBOOK_SUFFIXES, sheet_names
from fcpflow.readers.ukgds import is_ukgds, read_ukgds
from fcpflow.settings import Study

_BY_SUFFIX = {
    ".json": read_pandapower_json,
    ".raw": read_raw,
    ".m": read_matpower,
    ".mat": read_matpower,
    ".zip": read_cim,
}
_ADVICE = {
    ".csv": "one table is not a network; give the folder that holds all the LTDS tables",
    ".xml": "one file is not a CIM model; give the folder or zip that holds all its profiles",
    ".p": "a pickle could run code; save it with pandapower.to_json",
    ".sav": "this is PSS/E's binary form; export it as RAW",
}


def read_network(path: Path, study: Study) -> tuple[pandapowerNet, list[Note]]:
    """The network, and what had to be assumed to read it."""
    suffix = path.suffix.lower()
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.is_dir():
        return read_cim(path) if holds_cim(path) else read_ltds(path, study.ltds)
    if suffix in WORKBOOK_SUFFIXES:
        return _read_workbook(path, study)
    if suffix not in _BY_SUFFIX:
        known = ", ".join([*_BY_SUFFIX, ".xlsx", ".xls"])
        raise InputError(
            f"{path}: {_ADVICE.get(suffix, f'not a kind of network file that fcpflow reads ({known})')}"
        )
    return _BY_SUFFIX[suffix](path)


def _read_workbook(path: Path, study: Study) -> tuple[pandapowerNet, list[Note]]:
    names = sheet_names(path)
    if is_pandapower_excel(names):
        return read_pandapower_excel(path)
    return read_ukgds(path) if is_ukgds(names) else read_ltds(path, study.ltds)
