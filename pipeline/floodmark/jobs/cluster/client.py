"""Running tasks through a Dask scheduler, and explaining its failures. Only this imports Dask."""

import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import uuid4

from floodmark.errors import FloodmarkError, InputError
from floodmark.notes import note

Item = TypeVar("Item")
Answer = TypeVar("Answer")

CONNECT_TIMEOUT_S = 10.0
NO_WORKER_TIMEOUT_S = 300.0  # batch systems and autoscalers take minutes to start one
_LOOK_EVERY_S = 1.0
_RETRIES = 2  # for a task that raised; Dask itself moves the tasks of a worker that died
_RESUME = "What is done is kept, and the same command goes on from there."


class ClusterError(FloodmarkError):
    """The scheduler or its workers cannot be reached or used."""


class KillerTaskError(ClusterError):
    """Every worker that was given one task died."""


@dataclass(frozen=True)
class Cluster:
    address: str
    _client: Any

    def run(
        self, task: Callable[[bytes, Item], Answer], shared: bytes, items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer | FloodmarkError]]:
        """Yield each item's position and its answer or failure, as they come.

        A task may run more than once, even on two workers at a time. ``shared`` goes to each
        worker once.
        """
        # Scattered data would die with the workers that hold it. A task can be run again.
        job = uuid4().hex
        source = self._client.submit(bytes, shared, key=f"floodmark-shared-{job}")
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        position = {}
        for at, item in enumerate(items):
            key = f"floodmark-{task.__name__}-{job}-{at}"
            position[key] = at
            # In order, so that a table's rows lie roughly as they would after a local build.
            options = {"key": key, "priority": -at, "retries": _RETRIES}
            self._client.submit(task, source, item, **options).add_done_callback(finished.put)
        for _ in items:
            future = self._next(finished)
            yield position[future.key], self._answer(future)

    def _next(self, finished: queue.SimpleQueue[Any]) -> Any:
        while True:
            try:
                return finished.get(timeout=_LOOK_EVERY_S)
            except queue.Empty:
                self._wait_for_a_worker()

    def _wait_for_a_worker(self) -> None:
        deadline = time.monotonic() + NO_WORKER_TIMEOUT_S
        while not self._has_workers():
            note(f"The scheduler at {self.address} has no workers. Waiting for one.")
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"No worker joined the scheduler at {self.address} in {NO_WORKER_TIMEOUT_S:g} "
                    f"s. Start some with `dask worker`, or leave out --scheduler. {_RESUME}"
                )
            time.sleep(_LOOK_EVERY_S)

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except Exception as error:  # a client that is reconnecting raises all sorts
            raise self._lost() from error

    def _answer(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            # If the worker that held the answer has died since, this waits for the task's rerun.
            while True:
                try:
                    return future.result(timeout=CONNECT_TIMEOUT_S)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    self._wait_for_a_worker()
        except FloodmarkError as error:
            return error
        except KilledWorker:
            return KillerTaskError(
                "Each worker that took it died. See their logs: most often, they need more memory."
            )
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                return self._lost()
            return ClusterError(
                f"A task failed with {type(error).__name__}: {error}. The scheduler and every "
                "worker need this version of Floodmark installed; see their logs."
            )

    def _lost(self) -> ClusterError:
        return ClusterError(f"The scheduler at {self.address} was lost. Start it again. {_RESUME}")


@contextmanager
def join_cluster(address: str) -> Iterator[Cluster]:
    """Connect to a scheduler. Tasks that have not begun by the end of the block are dropped."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Run "
            "`pip install 'floodmark[cluster]'`, or leave the flag out to work on this machine."
        ) from None
    _require_address(address)
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise ClusterError(
            f"Cannot connect to a Dask scheduler at {address}: {str(error).rstrip('.')}. Start "
            "one with `dask scheduler`, correct the address, or leave out --scheduler."
        ) from None
    try:
        yield Cluster(address, client)
    finally:
        client.close()


def _require_address(address: str) -> None:
    """Dask fills in what an address lacks, and would start a cluster of its own for none."""
    scheme, _, place = address.rpartition("://")
    host, _, port = place.partition("/")[0].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16) or scheme in ("http", "https"):
        raise InputError(
            f"--scheduler cannot be {address!r}. Give the address that `dask scheduler` prints, "
            "such as tcp://10.0.0.5:8786."
        )
