"""Progress of long solves, through the logger "sorbeq"; their time limit, and Ctrl-C."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from sorbeq.models.core.errors import SolverError

_LOGGER = logging.getLogger("sorbeq")
_QUIET_SECONDS = 2.0


# When to stop, by the clock that all processes share, and the seconds that were allowed.
Deadline = tuple[float, float]
deadline: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


class OutOfTime(BaseException):
    """Like Ctrl-C, it passes every handler that would try another way."""


_interrupts: ContextVar[list[BaseException] | None] = ContextVar("interrupts", default=None)


@contextmanager
def interruptible(at_once: bool = True) -> Iterator[None]:
    """Ctrl-C ends whatever runs inside, even if native code swallows its exception.

    CasADi clears it, or turns it into another error or a solver's status. So it is noted, and
    raised again at the next `check_clock` and on leaving; unless `at_once`, only there.
    """
    previous, noted = signal.getsignal(signal.SIGINT), list[BaseException]()
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield  # no exception will come of it here
        return

    def note(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except BaseException as interrupt:  # whatever the program's own handler raises
            noted.append(interrupt)
            if at_once:
                raise

    token = _interrupts.set(noted)
    try:
        signal.signal(signal.SIGINT, note)
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        _interrupts.reset(token)
        if noted:
            raise noted[0] from None


def check_clock() -> None:
    if noted := _interrupts.get():
        raise noted[0]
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
