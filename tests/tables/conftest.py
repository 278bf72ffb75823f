import pytest

from floodmark.formats.landmarks import read_landmark_points
from floodmark.formats.where import Where
from floodmark.notes import collect_notes


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def points(write):
    """Read a path, or text as a file, with the options of the landmarks."""

    def points(source, near=None, where=(), **options):
        path = write(source) if isinstance(source, str | bytes) else source
        return read_landmark_points(path, options, Where.parse(where), near)

    return points


@pytest.fixture
def notes():
    with collect_notes() as collected:
        yield collected
