import pytest

from cim_files import archive
from fcpflow.readers.network import read_network
from fcpflow.settings import Study


@pytest.fixture
def read(tmp_path):
    """Zip and read these files, giving the network and the text of its notes."""

    def read(files):
        (tmp_path / "model.zip").write_bytes(archive(files))
        net, notes = read_network(tmp_path / "model.zip", Study())
        return net, "\n".join(note.text for note in notes)

    return read
