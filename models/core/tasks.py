"""Many independent solves, on any executor. One that fails costs no other."""

import importlib
import logging
import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from sorbeq.models.core.errors import InputError
from sorbeq.models.core.progress import Deadline, OutOfTime, deadline, report, until

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Answer_co = TypeVar("Answer_co", covariant=True)


@dataclass(frozen=True)
class Gathered(Generic[Answer_co]):
    """Answers and failures, by the place of their task."""

    answers: Mapping[int, Answer_co]
    failures: dict[int, str]

    def warnings(self, what: str) -> list[str]:
        if not self.failures:
            return []
        total, first = len(self.answers) + len(self.failures), next(iter(self.failures.values()))
        return [
            f"{len(self.failures)} of {total} {what} failed and are left out. The first: {first}"
        ]


def _as_worker() -> None:
    logging.getLogger("sorbeq").disabled = True  # a forked worker inherits the progress handler
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops it


@contextmanager
def local_processes(workers: int | None = None) -> Iterator[ProcessPoolExecutor]:
    """They are ended at once if the work is given up."""
    with ProcessPoolExecutor(workers or os.cpu_count(), initializer=_as_worker) as pool:
        try:
            yield pool
        except BaseException:
            for process in list((pool._processes or {}).values()):  # public only from Python 3.14
                process.terminate()
            raise


def _in_time(function: Callable[[Task], Answer], limit: Deadline | None, task: Task) -> Answer:
    with until(limit):
        return function(task)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The workers of the Dask scheduler at `address`."""
    try:
        client = importlib.import_module("distributed").Client(address)
    except ImportError:
        raise InputError("Dask is not installed. Add the dask extra.", "scheduler") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"no cluster answers there ({error}). Check the address.", "scheduler"
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _gather(
    function: Callable[[Task], Answer], tasks: dict[int, Task], executor: Executor, what: str
) -> dict[int, Answer | Exception]:
    futures: dict[Future[Answer], int] = {}
    found: dict[int, Answer | Exception] = {}
    limit = deadline.get()
    try:
        for place, task in tasks.items():
            try:
                futures[executor.submit(_in_time, function, limit, task)] = place
            except BrokenExecutor as error:
                found[place] = error
        for future in as_completed(futures, limit and limit[0] - time.time()):
            try:
                found[futures[future]] = future.result()
            except Exception as error:  # whatever it is, it is reported and the rest go on
                found[futures[future]] = error
            report(f"{len(found)} of {len(tasks)} {what}")
    except TimeoutError:
        raise OutOfTime from None
    finally:
        for future in futures:
            future.cancel()
    return found


def run_all(
    function: Callable[[Task], Answer], tasks: Sequence[Task], executor: Executor | None, what: str
) -> Gathered[Answer]:
    """By default in local processes. The answers do not depend on who computes them, or when."""
    numbered = dict(enumerate(tasks))
    if executor is not None:
        found = _gather(function, numbered, executor, what)
    else:
        with local_processes(min(len(tasks), os.cpu_count() or 1)) as pool:
            found = _gather(function, numbered, pool, what)
        # A process that dies takes its pool with it; alone, a task can take only itself.
        for place in [
            place for place, answer in found.items() if isinstance(answer, BrokenExecutor)
        ]:
            with local_processes(1) as pool:
                found |= _gather(function, {place: tasks[place]}, pool, what)
    ordered = sorted(found.items())
    return Gathered(
        {place: answer for place, answer in ordered if not isinstance(answer, Exception)},
        {
            place: f"{type(answer).__name__}: {answer}"
            for place, answer in ordered
            if isinstance(answer, Exception)
        },
    )
