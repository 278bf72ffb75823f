"""What every channel has: a receiver's settings, what it is sent, and how it answers."""

import hashlib
import os
import random
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import timedelta
from typing import ClassVar, Literal, NamedTuple, Self, TypeAlias
from urllib.parse import urlsplit

from pydantic import Field, field_serializer, model_validator

from floodmark.alerts.bundles import Wording
from floodmark.alerts.config_values import Count, Duration, Name, Variable
from floodmark.alerts.filters import Facts, Filters
from floodmark.errors import InputError

_LONGEST_PAUSE_S = 300


class Issued(NamedTuple):
    """A stored message."""

    identifier: str
    summary: str
    cap: bytes
    facts: Facts | None = None
    before: Facts | None = None
    """Those of the last message about its alert that this receiver has taken."""


@dataclass(frozen=True, kw_only=True)
class Parcel:
    """What is sent at one go: one message, a forecast's messages together, or a notice."""

    messages: Sequence[Issued] = ()
    other_count: int = 0
    """How many more of the receiver's places are under warning."""
    notice: Sequence[Wording] = ()


@dataclass(frozen=True)
class Reply:
    error: str | None
    """None for success. It holds no part of the URL, and nothing that the receiver wrote."""
    is_gone: bool = False
    retry_after_s: float = 0
    blames: Literal["message", "receiver"] | None = None
    """What is at fault, if the answer tells."""


Send: TypeAlias = Callable[[Parcel], Reply]


class Channel(Filters):
    """One receiver, as a table of the config gives it, and the way to send to it."""

    noun: ClassVar[str]
    """What a receiver of this kind is called in a sentence."""
    is_person: ClassVar[bool] = False
    """A person gets a forecast's messages in one parcel, and notices. A program gets each alone."""

    name: Name | None = None
    url: str | None = Field(default=None, repr=False)
    url_env: Variable | None = None
    timeout: Duration = timedelta(seconds=15)
    max_attempts: Count | None = None

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("needs either url, or url_env to name the variable that holds it.")
        if not self.timeout:
            raise ValueError("has a timeout of zero. Give a time such as 15s.")
        return self

    @property
    def label(self) -> str:
        """What it is known by. Tokens hide in paths and queries too, so only the host is shown."""
        if self.name or self.url is None:
            return self.name or self.url_env or ""
        parts = urlsplit(self.url)
        digest = hashlib.sha256(f"{parts.path}?{parts.query}".encode()).hexdigest()[:6]
        return f"{parts.netloc.rpartition('@')[2]}/{digest}"

    @property
    def service(self) -> str:
        """Receivers of one service share a few senders, so that a slow one holds up no other."""
        return self.label

    @property
    def wants_alerts(self) -> bool:
        return True

    @field_serializer("timeout")
    def _as_written(self, timeout: timedelta) -> str:
        return f"{timeout.total_seconds():f}s"

    @abstractmethod
    def open(self) -> AbstractContextManager[Send]:
        """Get ready to send from this thread, or raise ``InputError``. It contacts nobody."""

    @abstractmethod
    def trial(self, job: str, sender: str) -> Parcel:
        """Return a test message, which says that it is one."""

    def variable(self, name: str | None) -> str:
        if found := os.environ.get(name or "", "").strip():
            return found
        raise InputError(
            f"The {self.noun} {self.label} needs the environment variable {name}, which is not "
            "set. Its messages are kept until it is."
        )


def pause_s(attempt_count: int, reply: Reply) -> float:
    """Return how long to wait after a failure: doubling, with jitter, or as long as was asked."""
    backoff_s: float = min(2 ** min(attempt_count - 1, 20), _LONGEST_PAUSE_S)
    return max(backoff_s * random.uniform(0.5, 1), reply.retry_after_s)
