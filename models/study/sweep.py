"""The options for running a bed at many settings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from sorbeq.models.core import Record, keywords


class Sweep(Record):
    """What `sorbeq.sweep` is to vary: it runs a column at every combination of some values.

    Parameters
    ----------
    experiment : str, optional
        The name of the column. It may be left out if the study has only one column.
    vary : dict
        A list of values for any of the column's keys or parameters, or for the particles' "radius",
        each written as in the column. "ebct" is set by changing the length, at the column's
        velocity. There may be up to 10,000 combinations.

    Examples
    --------
    >>> import sorbeq
    >>> sorbeq.Sweep(vary={"ebct": ["5 min", "10 min"]}).vary
    {'ebct': ('5 min', '10 min')}
    """

    experiment: str | None = None
    vary: dict[str, tuple[Any, ...]] = Field(
        min_length=1, description='such as { ebct = ["5 min", "10 min"] }'
    )

    @keywords
    def __init__(
        self, *, experiment: str | None = None, vary: Mapping[str, Iterable[Any]]
    ) -> None: ...
