from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from alerts.town import SECRET, Receiver, Site
from docs.manual import PAGES, name_of_test
from docs.reader import Reader
from floodmark.synthetic.files import DemoFiles, write_plain
from floodmark.synthetic.storm import write_storm


@pytest.fixture
def reader(request, cli, database, tmp_path, monkeypatch):
    """Reads the page that the test is named after, and fails if a block of it was not run."""
    (page,) = (page for page in PAGES if name_of_test(page) == request.node.name)
    monkeypatch.chdir(tmp_path)
    reader = Reader(page, cli, monkeypatch)
    yield reader
    reader.close()
    assert not reader.left, f"These blocks of {page} were not run."


@pytest.fixture
def demo_files(tmp_path):
    """The files that ``floodmark demo`` writes, without the time that it takes to use them."""
    files = DemoFiles(tmp_path / "floodmark-demo")
    files.folder.mkdir()
    hour = datetime.now(ZoneInfo("Asia/Taipei")).replace(minute=0, second=0, microsecond=0)
    write_plain(files, hour, chinese=False)
    write_storm(files, hour, "en")
    return files


@pytest.fixture
def town(tmp_path, sql):
    """Three landmarks in ``shelters.csv``, and an inbox for their floods."""
    site = Site(tmp_path, sql)
    (tmp_path / "shelters.csv").symlink_to("schools.csv")
    return site


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", SECRET)
    receiver = Receiver()
    yield receiver
    receiver.close()
