import pytest

from crrt_core.cli.files.file import open_file
from crrt_core.cli.files.source import Hints


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """From a file's content to its frame, with the notes in `attrs`."""
    path = tmp_path_factory.mktemp("files") / "table"

    def read(content, names=None, **hints):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_file(path, Hints(**hints)) as file:
            found = [file.find(name) for name in names or file.names]
            frame = file.read(found).set_axis(names or found, axis=1).reset_index(drop=True)
        frame.attrs["notes"] = " ".join(file.notes)
        return frame

    return read
