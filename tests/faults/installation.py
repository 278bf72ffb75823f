"""A throw-away home with its own server, synthetic inputs, scheduled job and receiver."""

import multiprocessing
import os
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import psycopg
from lxml import etree

from alerts.town import CAP, NORTH, SECRET, WEST, Receiver, Site, to_degrees
from floodmark.cli.main import main
from floodmark.store.server.private import PrivateServer
from scenes import write_rows

# Commands are forked with their libraries loaded, so that kills fall in the work, not the imports.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        *("floodmark.cli.main", "floodmark.jobs.warn.index", "floodmark.jobs.load"),
        *("floodmark.jobs.scheduled.job", "floodmark.store.migrating"),
        *("httpx", "psutil", "rasterio", "scipy.spatial"),
    ]
)
_HANG_S = 180
_NODES_ACROSS = 40

# A row's text, from its first comma on, leaves out the id of its set.
_SET_ROWS = ", ".join(
    f"""(SELECT ARRAY[count(*), sum(hashtext(substr(t::text, strpos(t::text, ','))))]
         FROM {table} t WHERE dataset_id = d.id)"""
    for table in ("landmark", "mesh", "mesh_cell", "grid", "grid_tile")
)
# The first column is a key. Ids are left out, since a transaction that is undone uses some up.
_CONTENTS = {
    "set": f"SELECT fingerprint, kind, item_count, {_SET_ROWS} FROM dataset d",
    "index": """
        SELECT m.fingerprint || l.fingerprint, token,
               (SELECT ARRAY[count(*), sum(hashtext((cell, landmark, distance_m, sector)::text))]
                FROM pair WHERE index_id = i.id),
               (SELECT ARRAY[count(*), sum(hashtext((landmark, source_landmark, pair_count)::text))]
                FROM index_landmark WHERE index_id = i.id)
        FROM pair_index i JOIN dataset m ON m.id = mesh_id JOIN dataset l ON l.id = landmark_set_id
        """,
    "loose table": r"""SELECT relname FROM pg_class
                       WHERE relname ~ '_p\d+$' AND relkind = 'r' AND NOT relispartition""",
    "run": """
        SELECT row_number() OVER (ORDER BY run_id),
               (SELECT array_agg((landmark_id, area_m2)::text ORDER BY landmark_id)
                FROM floodmark.warnings w WHERE w.run_id = r.run_id)
        FROM floodmark.runs r""",
    "result": "SELECT path, state FROM floodmark.results WHERE state <> 'started'",
    "message": """SELECT row_number() OVER (ORDER BY message_id), landmark_id, reason, msg_type,
                         severity, headline FROM floodmark.alert_messages""",
}


def _command(folder, arguments):
    os.chdir(folder / "job")
    os.environ.pop("FLOODMARK_DATABASE_URL", None)
    os.environ.update(FLOODMARK_HOME=str(folder / "home"), TEST_WEBHOOK_SECRET=SECRET)
    log = os.open(folder / "command.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    for stream in (1, 2):
        os.dup2(log, stream)
    main(arguments)


class Installation:
    def __init__(self, seed):
        self.folder = Path(tempfile.mkdtemp(prefix="floodmark-soak-")).resolve()
        self.folder.chmod(0o711)  # for root, the server runs as another user
        self.server = PrivateServer(self.folder / "home")
        self.receiver = Receiver(on_request=lambda: time.sleep(0.02))
        self.site = Site(self.folder / "job", self._sql)
        self.site.configure(webhooks=[self.receiver.hook()])
        self._rng, self._result_count, self._job = np.random.default_rng(seed), 0, None
        self._places = self._rng.uniform(0, 4000, (500, 2))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._job:
            self._job.kill()
        self.receiver.close()
        self.server.stop()
        shutil.rmtree(self.folder)

    def write_inputs(self, command):
        """Give a command something new to do."""
        if "places.csv" in command:
            self._places[:200] = self._rng.uniform(0, 4000, (200, 2))
            rows = [(i, *to_degrees(WEST + x, NORTH - y)) for i, (x, y) in enumerate(self._places)]
            write_rows(self.site.folder / "places.csv", ["name", "lon", "lat"], rows)
        elif "mesh.2dm" in command:
            (self.site.folder / "mesh.2dm").write_text("\n".join(self._mesh_lines()))
        elif "job.toml" in command:
            for _ in range(2):
                self._result_count += 1
                pools = {key: float(self._rng.choice([0, 0, 0.2, 0.6, 1.5])) for key in "ABC"}
                self.site.write(minute=self._result_count / 20, **pools)

    def start(self, command):
        (self.folder / "command.log").write_text("")
        self._job = _PROCESSES.Process(target=_command, args=[self.folder, command])
        self._job.name = " ".join(command)
        self._job.start()
        return self._job

    def finish(self, job, statuses):
        job.join(_HANG_S)
        log = (self.folder / "command.log").read_text()
        assert job.exitcode in statuses, f"{job.name} ended with {job.exitcode}: {log}"
        assert "Traceback" not in log, f"{job.name}: {log}"
        for path in self.site.public.glob("[!.]*"):
            etree.parse(path)

    def complete(self, command):
        """Run a command undisturbed, and return its seconds."""
        job, start = self.start(command), time.monotonic()
        self.finish(job, {0})
        return time.monotonic() - start

    def server_processes(self):
        """Return this home's postmaster, in a list that may be empty, and its children."""
        with suppress(OSError, ValueError, psutil.Error):
            pid = int((self.server.data / "postmaster.pid").read_text().partition("\n")[0])
            postmaster = psutil.Process(pid)
            if str(self.server.data) in postmaster.cmdline():
                return [postmaster], postmaster.children()
        return [], []

    def contents(self):
        """Return a digest of each thing stored."""
        with self.server.connect() as connection:
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            if not connection.execute("SELECT to_regclass('floodmark.runs')").fetchone()[0]:
                return {}
            connection.execute("SET search_path = floodmark_data, public")
            return {
                (kind, key): [self._packed(rest[0]), *rest[1:]] if kind == "index" else rest
                for kind, query in _CONTENTS.items()
                for key, *rest in connection.execute(query)
            }

    def check_alerts(self):
        """Hold the receiver and the folder to the database, and count the repeated posts."""
        identifiers, taken = self.site.identifiers(), self.receiver.taken
        first = {}
        for request in taken:
            assert first.setdefault(request.id, request.body) == request.body
        assert list(first) == identifiers
        names = sorted(f"{identifier}.cap" for identifier in identifiers)
        assert sorted(path.name for path in self.site.public.glob("*.cap")) == names
        feed = etree.parse(self.site.public / "index.atom")
        links = feed.xpath("//a:entry/a:link/@href", namespaces=CAP)
        assert {f"{identifier}.cap" for identifier in identifiers[-1:]} <= set(links) <= set(names)
        return len(taken) - len(identifiers)

    def _packed(self, token):
        files = self.server.home.glob(f"cache/{token}.v?/*")
        return {path.name: zlib.crc32(path.read_bytes()) for path in files}

    def _mesh_lines(self):
        across = _NODES_ACROSS
        yield "MESH2D"
        corners = (i + 1 for i in range(across * (across - 1)) if i % across < across - 1)
        for face, node in enumerate(corners, 1):
            yield f"E4Q {face} {node} {node + across} {node + across + 1} {node + 1} 1"
        for node, (dx, dy) in enumerate(self._rng.uniform(-20, 20, (across**2, 2))):
            row, column = divmod(node, across)
            yield f"ND {node + 1} {WEST + 100 * column + dx} {NORTH - 100 * row + dy} 0"

    def _sql(self, query):
        with self.server.connect() as connection:
            return connection.execute(query).fetchall()
