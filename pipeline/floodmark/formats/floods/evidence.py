"""What each thing in a flood file was taken to be, and why, for ``floodmark inspect``."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from floodmark.text import printable

Topic: TypeAlias = Literal[
    "values",
    "bed",
    "classes",
    "unit",
    "packing",
    "missing",
    "dry",
    "members",
    "axes",
    "time_unit",
    "steps",
    "start",
    "forecast_time",
    "time_zone",
    "part",
]
"""In the order in which they are shown."""


@dataclass(frozen=True)
class Finding:
    """One thing that was settled about a file."""

    path: Path
    topic: Topic
    taken_as: str
    evidence: str


_findings: ContextVar[list[Finding] | None] = ContextVar("findings", default=None)


def record(path: Path, topic: Topic, taken_as: str, evidence: str) -> None:
    """Keep a finding, if anyone is collecting them. Unlike a note, it is never logged."""
    if (findings := _findings.get()) is not None:
        findings.append(Finding(path, topic, printable(taken_as), printable(evidence)))


@contextmanager
def collect_findings() -> Iterator[list[Finding]]:
    """Gather what the readers settle inside the block."""
    findings: list[Finding] = []
    token = _findings.set(findings)
    try:
        yield findings
    finally:
        _findings.reset(token)
