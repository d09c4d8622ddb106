import copy

import pytest

from cim_files import archive
from fcpflow.readers.cim import draft
from fcpflow.readers.network import read_network
from fcpflow.settings import Study


@pytest.fixture(scope="module")
def empty():
    return draft.create_empty_network(f_hz=draft.F_HZ, sn_mva=draft.BASE_MVA)


@pytest.fixture
def read(tmp_path, monkeypatch, empty):
    """Zip and read these files, giving the network and the text of its notes."""
    monkeypatch.setattr(draft, "create_empty_network", lambda **_: copy.deepcopy(empty))  # far quicker

    def read(files):
        (tmp_path / "model.zip").write_bytes(archive(files))
        net, notes = read_network(tmp_path / "model.zip", Study())
        return net, "\n".join(note.text for note in notes)

    return read
