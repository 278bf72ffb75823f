"""Building the county's index, beside a bare binary COPY of its rows plus their key."""

from dataclasses import replace
from functools import partial

import cases
from floodmark.jobs.session import Session
from floodmark.jobs.warn.index import ensure_index
from floodmark.jobs.warn.prepare import store_scene
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from harness import Timing, print_machine, print_table, scratch_home, time_once


def build(session: Session, scene: Scene) -> None:
    """All that `floodmark index` does once the files are read, the Voronoi diagram included."""
    settings = Settings.of({})
    key = store_scene(session.connection, scene, settings).key
    ensure_index(session.connection, key, scene.rule(settings))
    session.connection.commit()


def bare_copy(session: Session, content: bytes) -> None:
    connection = session.connection
    connection.execute("CREATE TABLE public.bare (LIKE floodmark_data.pair)")
    with connection.cursor().copy("COPY public.bare FROM STDIN (FORMAT BINARY, FREEZE)") as copy:
        copy.write(memoryview(content))
    connection.execute("CREATE INDEX ON public.bare (cell)")
    connection.commit()


def one_round(case: cases.Case) -> list[float]:
    x = case.landmarks.x.copy()
    x[17] += 0.001
    moved = replace(case.scene, landmarks=replace(case.landmarks, x=x))
    with scratch_home(), Session() as session:
        cursor = session.connection.cursor()
        full_s = time_once(partial(build, session, case.scene))
        with cursor.copy("COPY (TABLE floodmark_data.pair) TO STDOUT (FORMAT BINARY)") as copy:
            content = bytearray()
            for block in copy:
                content += block
        moved_s = time_once(partial(build, session, moved))
        return [time_once(partial(bare_copy, session, content)), full_s, moved_s]


if __name__ == "__main__":
    print_machine()
    county = cases.county()
    bare, full, moved = (
        Timing(list(t)) for t in zip(*(one_round(county) for _ in range(3)), strict=True)
    )
    rows = [
        ["Bare COPY and key", bare, ""],
        ["Full build", full, f"{full.median / bare.median:.2f} of the bare COPY"],
        ["After moving one landmark", moved, f"{moved.median / full.median:.3f} of a full build"],
    ]
    print_table(["County", "Median (range)", "Ratio"], rows)
