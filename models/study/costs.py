"""The prices of a plant."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sorbeq.models.core import InputError, Record, keywords

OWN_PRICES = (
    "carbon",
    "changeout",
    "vessel",
    "vessel_exponent",
    "annuity",
    "electricity",
    "pump_efficiency",
)
# WaterTAP's defaults. Of the spent carbon, 70% is regenerated and the rest is bought new.
_WITH_THE_CURVES = {
    "carbon": 0.7 * 4.28352 + 0.3 * 4.58223,
    "changeout": 0.0,
    "electricity": 0.07,
    "maintenance": 0.03,
    "spare_vessels": 1,
}


class Costs(Record):
    """The prices from which `design`, `train` and `sweep` work out a plant's annual cost.

    That cost is a year's carbon and changeouts, an annuity on the installed plant, its maintenance,
    and the energy of its pumps. With no `source`, use any one currency; the defaults are then
    illustrative, not estimates for any plant. In place of a `Costs`, "epa_wbs" stands for
    `Costs(source="epa_wbs")`.

    Parameters
    ----------
    carbon : float, default 4.0
        The price of 1 kg of carbon, with its disposal. With a source, 4.37; a price that is given
        holds for the first fill too.
    changeout : float, default 1000.0
        The cost of replacing one bed once, beyond that of its carbon. With a source, 0.
    vessel : float, default 30_000.0
        The installed cost of a vessel for a bed of 1 m3. Not with a source.
    vessel_exponent : float, default 0.7
        The installed cost grows with the bed's volume to this power, which is at most 2. Not with a
        source.
    annuity : float, default 0.1
        The share of the installed cost that is paid each year, from 0 to 1: the capital recovery
        factor. 0.1 repays it in 30 years at 9.3%.
    electricity : float, default 0.12
        The price of 1 kWh. With a source, 0.07.
    pump_efficiency : float, default 0.7
        The efficiency of pump and motor together, above 0 and at most 1. With a source, pumping
        through the beds is added to the source's own energy only if this is given.
    maintenance : float, default 0.0
        The share of the installed cost that upkeep takes each year. With a source, 0.03.
    spare_vessels : int, default 0
        Vessels that stand empty beside those in service. With a source, 1.
    source : {"epa_wbs"}, optional
        Take the plant's cost from the US EPA's work-breakdown curves, in US dollars of 2020.
    contactor : {"pressure", "gravity"}, default "pressure"
        Steel pressure vessels, or concrete basins. Only with a source.
    installation : float, default 2.0
        The installed cost over that of the equipment. Only with a source.

    Examples
    --------
    >>> import sorbeq
    >>> costs = sorbeq.Costs(carbon=3.2, electricity=0.2)
    >>> costs.carbon, costs.changeout
    (3.2, 1000.0)
    >>> round(sorbeq.Costs(source="epa_wbs", contactor="gravity").carbon, 2)
    4.37
    """

    carbon: float = Field(default=4.0, ge=0, lt=1e15, strict=True)
    changeout: float = Field(default=1000.0, ge=0, lt=1e15, strict=True)
    vessel: float = Field(default=30_000.0, ge=0, lt=1e15, strict=True)
    vessel_exponent: float = Field(default=0.7, gt=0, le=2, strict=True)
    annuity: float = Field(default=0.1, ge=0, le=1, strict=True)
    electricity: float = Field(default=0.12, ge=0, lt=1e15, strict=True)
    pump_efficiency: float = Field(default=0.7, gt=0, le=1, strict=True)
    maintenance: float = Field(default=0.0, ge=0, le=1, strict=True)
    spare_vessels: int = Field(default=0, ge=0, le=50, strict=True)
    source: Literal["epa_wbs"] | None = None
    contactor: Literal["pressure", "gravity"] = "pressure"
    installation: float = Field(default=2.0, ge=1, le=100, strict=True)

    @keywords
    def __init__(
        self,
        *,
        carbon: float = 4.0,
        changeout: float = 1000.0,
        vessel: float = 30_000.0,
        vessel_exponent: float = 0.7,
        annuity: float = 0.1,
        electricity: float = 0.12,
        pump_efficiency: float = 0.7,
        maintenance: float = 0.0,
        spare_vessels: int = 0,
        source: Literal["epa_wbs"] | None = None,
        contactor: Literal["pressure", "gravity"] = "pressure",
        installation: float = 2.0,
    ) -> None: ...

    @model_validator(mode="after")
    def _suits_its_source(self) -> Self:
        given = self.model_fields_set
        if self.source is None:
            for key in sorted(given & {"contactor", "installation"}):
                raise InputError(
                    'this is for cost curves. Add source = "epa_wbs", or remove it.', key
                )
            return self
        for key in sorted(given & {"vessel", "vessel_exponent"}):
            raise InputError(
                "over-specified: the source prices the vessels. Keep one of them.", key
            )
        # Past the frozen fields, so that they read back as used and yet do not count as given.
        vars(self).update({key: own for key, own in _WITH_THE_CURVES.items() if key not in given})
        return self


def _by_source(value: object) -> object:
    return Costs().replace(source=value) if isinstance(value, str) else value


Prices = Annotated[Costs, BeforeValidator(_by_source)]  # the type of a key `costs`
