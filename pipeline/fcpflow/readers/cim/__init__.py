"""A CIM (CGMES) model, through pandapower's converter."""

from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.network.tables import flags
from fcpflow.readers.cim.settings import restore_ratings, restore_tap_control
from fcpflow.readers.cim.sources import Model, documents
from fcpflow.readers.converters import converting

__all__ = ["read_cim"]


def read_cim(path: Path) -> tuple[pandapowerNet, list[Note]]:
    """`path` is a zip archive, or a folder of XML files and archives."""
    if find_spec("lxml") is None:
        raise InputError(f'{path}: reading CIM needs an extra; install it with pip install "fcpflow[cim]"')
    with converting(path, "a CIM model"), TemporaryDirectory() as folder:
        from pandapower.converter.cim.cim2pp.from_cim import from_cim

        model, files = Model(), list[str]()
        for name, data in documents(path):
            model.scan(name, data)
            copy = Path(folder, f"{len(files)}.xml")  # a name in an archive never becomes a path
            copy.write_bytes(data)
            files.append(str(copy))
        model.check_profiles()
        net = from_cim(files, cgmes_version=model.version, create_tap_controller=False, ignore_errors=False)
        net.pop("CGMES", None)
        net.pop("report_container", None)
        if len(unknown := net.bus.name[net.bus.vn_kv.isna()]):
            raise InputError(f"has no base voltage for {listing(unknown)}; add the boundary files")
        return net, [*restore_ratings(net, model), *restore_tap_control(net, model), *_drop_curves(net)]


def _drop_curves(net: pandapowerNet) -> list[Note]:
    names: list[str] = []
    for table in (net.gen, net.sgen):
        names += list(table.name[flags(table, "reactive_capability_curve")])
        table["reactive_capability_curve"] = False
    text = f"Generators keep their fixed reactive limits, without their capability curves: {listing(names)}."
    return [assumption(text)] if names else []
