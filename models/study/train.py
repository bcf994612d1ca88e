"""The options for joining contactors in a train."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sorbeq.models.core import InputError, Keys, QuantityLike, Record, keywords
from sorbeq.models.study.costs import Costs, Prices
from sorbeq.models.study.quantities import Averaging, Names, Time


class Train(Record):
    """How `sorbeq.train` is to run contactors that work together.

    Parameters
    ----------
    type : {"series", "lead_lag", "parallel", "stirred"}
        In a "series", each column treats the effluent of the one before. In "lead_lag", like beds
        are in series; at the limit the first is taken out, the others move up, and a clean one goes
        last. In "parallel", like beds of staggered ages are blended, and the oldest is replaced at
        the limit. "stirred" is a flow-through tank dosed with powdered carbon.
    experiments : list of str
        The names of a series' columns, in order. Otherwise one name: the column that every bed is
        like, or the batch whose dose, initial concentration and parameters the stirred tank has.
    beds : int, default 2
        The number of beds, from 1 to 50. Only for "lead_lag" and "parallel".
    limit : str, pint.Quantity, float or dict, optional
        The level at which a bed is replaced: a concentration, a fraction of the feed, a table by
        solute or sum, or a preset such as "us_pfas_2024". Needed for "lead_lag" and "parallel", and
        only for them.
    residence_time : str or pint.Quantity, optional
        The mean time that the carbon stays in the tank (read back in s). Needed for "stirred", and
        only for it.
    averaged : bool, str or pint.Quantity, default False
        A time, such as "1 a", puts the limit on the running mean over that time (read back in s).
        True puts it on the mean of all the water treated. Only with a `limit`.
    monitor : {"outlet", "lead"}, default "outlet"
        Whether the limit is judged at the train's outlet or at the lead bed's. Only for "lead_lag".
    costs : Costs, dict or "epa_wbs", optional
        The prices for a cost per year and per volume of water. Only with a `limit`.

    Examples
    --------
    >>> import sorbeq
    >>> sorbeq.Train(type="lead_lag", experiments=["bed"], limit="5 mg/L").beds
    2
    """

    type: Literal["series", "lead_lag", "parallel", "stirred"] = Field(
        description="series, lead_lag, parallel or stirred"
    )
    experiments: tuple[str, ...] = Field(min_length=1, description="a list of experiments' names")
    beds: int = Field(default=2, ge=1, le=50, strict=True)
    limit: Any = None
    residence_time: Time | None = None
    averaged: Averaging = False
    monitor: Literal["outlet", "lead"] = "outlet"
    costs: Prices | None = None

    @keywords
    def __init__(
        self,
        *,
        type: Literal["series", "lead_lag", "parallel", "stirred"],
        experiments: Names,
        beds: int = 2,
        limit: QuantityLike | float | Keys | None = None,
        residence_time: QuantityLike | None = None,
        averaged: bool | QuantityLike = False,
        monitor: Literal["outlet", "lead"] = "outlet",
        costs: Costs | Keys | Literal["epa_wbs"] | None = None,
    ) -> None: ...

    @model_validator(mode="after")
    def _has_what_its_type_needs(self) -> Self:
        needs = {
            "limit": self.type in ("lead_lag", "parallel"),
            "residence_time": self.type == "stirred",
        }
        for key, needed in needs.items():
            if needed == (getattr(self, key) is None):
                raise InputError(
                    f"a {self.type} train {'needs it. Add' if needed else 'has none. Remove'} it.",
                    key,
                )
        given = {
            "beds": "beds" in self.model_fields_set,
            "averaged": self.averaged,
            "costs": self.costs,
        }
        for key, value in given.items():
            if value and not needs["limit"]:
                raise InputError(f"a {self.type} train has none. Remove it.", key)
        if self.monitor == "lead" and self.type != "lead_lag":
            raise InputError(
                f"a {self.type} train has no lead bed to change. Remove it.", "monitor"
            )
        if self.type != "series" and len(self.experiments) > 1:
            raise InputError(f"a {self.type} train is of one experiment. Name one.", "experiments")
        return self
