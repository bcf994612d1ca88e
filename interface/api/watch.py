"""What every verb does around its solve: name the file, show progress, and keep to a time limit."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from sorbeq.models.core import Deadline, interruptible, located, require, shown, units, until

# Seconds, or a time with its unit.
TimeLimit = float | str | None


def _deadline(limit: TimeLimit) -> Deadline | None:
    if limit is None:
        return None
    with located("time_limit"):
        seconds = require(units.to_si(limit, "s" if isinstance(limit, str) else ""), "positive")
    return time.time() + seconds, seconds


@contextmanager
def watched(file: str, progress: bool, time_limit: TimeLimit) -> Iterator[None]:
    with interruptible(), until(_deadline(time_limit)), located(file=file), shown(progress):
        yield
