"""The options for running a bed at many settings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import Field

from sorbeq.models.core import Keys, QuantityLike, Record, keywords
from sorbeq.models.study.costs import Costs, Prices
from sorbeq.models.study.quantities import Averaging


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
    limit : str, pint.Quantity, float or dict, optional
        What ends a bed's service, written as for `Design`; or "us_pfas_2024" or "eu_pfas_2020".
        Each bed then has one row, for the first limit that it reaches. By default it has a row for
        each of the column's `limits`.
    averaged : bool, str or pint.Quantity, default False
        Whether limits are on the mean effluent since the start; or a time, such as "1 a", for a
        running mean (read back in s).
    costs : Costs, dict or "epa_wbs", optional
        The prices, if each row is to have its costs.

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

    limit: Any = None
    averaged: Averaging = False
    costs: Prices | None = None

    @keywords
    def __init__(
        self,
        *,
        experiment: str | None = None,
        vary: Mapping[str, Iterable[Any]],
        limit: QuantityLike | float | Mapping[str, QuantityLike | float] | None = None,
        averaged: bool | QuantityLike = False,
        costs: Costs | Keys | Literal["epa_wbs"] | None = None,
    ) -> None: ...
