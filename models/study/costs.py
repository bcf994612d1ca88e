"""The prices of a plant."""

from __future__ import annotations

from pydantic import Field

from sorbeq.models.core import Record, keywords


class Costs(Record):
    """The prices from which a `Design` works out a bed's annual cost.

    That cost is a year's carbon and changeouts, an annuity on the vessel, and the energy to pump
    through the bed. Use any one currency. The defaults are illustrative, not estimates for any
    plant.

    Parameters
    ----------
    carbon : float, default 4.0
        The price of 1 kg of carbon, with its disposal.
    changeout : float, default 1000.0
        The cost of replacing the bed once, beyond that of its carbon.
    vessel : float, default 30_000.0
        The installed cost of a vessel for a bed of 1 m3.
    vessel_exponent : float, default 0.7
        The installed cost grows with the bed's volume to this power, which is at most 2.
    annuity : float, default 0.1
        The share of the installed cost that is paid each year, from 0 to 1.
    electricity : float, default 0.12
        The price of 1 kWh.
    pump_efficiency : float, default 0.7
        The efficiency of pump and motor together, above 0 and at most 1.

    Examples
    --------
    >>> import sorbeq
    >>> costs = sorbeq.Costs(carbon=3.2, electricity=0.2)
    >>> costs.carbon, costs.changeout
    (3.2, 1000.0)
    """

    carbon: float = Field(default=4.0, ge=0, lt=1e15, strict=True)
    changeout: float = Field(default=1000.0, ge=0, lt=1e15, strict=True)
    vessel: float = Field(default=30_000.0, ge=0, lt=1e15, strict=True)
    vessel_exponent: float = Field(default=0.7, gt=0, le=2, strict=True)
    annuity: float = Field(default=0.1, ge=0, le=1, strict=True)
    electricity: float = Field(default=0.12, ge=0, lt=1e15, strict=True)
    pump_efficiency: float = Field(default=0.7, gt=0, le=1, strict=True)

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
    ) -> None: ...
