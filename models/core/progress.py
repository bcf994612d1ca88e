"""Progress of long solves, through the logger "sorbeq"; and their time limit."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sorbeq.models.core.errors import SolverError

_LOGGER = logging.getLogger("sorbeq")
_QUIET_SECONDS = 2.0


# When to stop, by the clock that all processes share, and the seconds that were allowed.
Deadline = tuple[float, float]
deadline: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


class OutOfTime(BaseException):
    """Like Ctrl-C, it passes every handler that would try another way."""


def check_clock() -> None:
    if (limit := deadline.get()) is not None and time.time() > limit[0]:
        raise OutOfTime


@contextmanager
def until(limit: Deadline | None) -> Iterator[None]:
    """End whatever runs inside with a `SolverError` once the limit has passed."""
    if limit is None:
        yield
        return
    token = deadline.set(limit)
    try:
        yield
    except OutOfTime:
        raise SolverError(
            f"the time limit of {limit[1]:g} s ran out, so there is no answer. Raise the limit, "
            "loosen the grid's tolerance, or shorten the run."
        ) from None
    finally:
        deadline.reset(token)


def report(message: str) -> None:
    check_clock()
    _LOGGER.info(message)


class _Occasional(logging.Handler):
    """Silent on a short solve, and then at most a line every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._began = self._spoke = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if (now := time.monotonic()) - self._spoke >= _QUIET_SECONDS:
            self._spoke = now
            print(
                f"[{now - self._began:4.0f} s] {record.getMessage()}", file=sys.stderr, flush=True
            )


@contextmanager
def shown(wanted: bool) -> Iterator[None]:
    """Print progress to standard error, if `wanted`."""
    if not wanted:
        yield
        return
    handler, level = _Occasional(), _LOGGER.level
    _LOGGER.addHandler(handler)
    _LOGGER.setLevel(logging.INFO)
    try:
        yield
    finally:
        _LOGGER.removeHandler(handler)
        _LOGGER.setLevel(level)
