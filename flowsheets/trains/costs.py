"""What a plant of equal beds costs: as expressions for a design, and as numbers.

A plant has `in_parallel` lines of `in_series` beds. `Q` is the flow through one bed, and
`t_changeout` the time from one changeout, of one bed anywhere in the plant, to the next.

    cost_formulas(prices, in_series=2)                         # in L, u, R, Q and t_changeout
    costs_of(prices, case, area, interval, in_series=2)        # rows for `figure_table`
    cost_warnings(prices, bed_volume)

A study's key for the prices has the type `Prices`, which takes "epa_wbs" too.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from sorbeq.models.case import Case
from sorbeq.models.core import InputError
from sorbeq.models.numerics.grids import gauss
from sorbeq.models.physics import L, d_p, eps, rho_b, u, viscosity, water_density
from sorbeq.models.simulation import velocity_in_time
from sorbeq.models.study import OWN_PRICES, Costs
from sorbeq.models.symbolic import Parameter, T

Q = Parameter("Q_plant", "m3/s", description="flow")
t_changeout = Parameter("t_service", "s", description="service time")
ASSUMED_TEMPERATURE = 293.15  # K, for the pressure drop alone
_YEAR, _KILOWATT_HOUR = 365.25 * 86400, 3.6e6

bed_volume = L * Q / u
# Ergun (1952).
pressure_drop = (
    L
    * (1 - eps)
    / eps**3
    * (150 * (1 - eps) * viscosity * u / d_p**2 + 1.75 * water_density * u**2 / d_p)
)


@dataclass(frozen=True)
class _Curves:
    """The US EPA's work-breakdown model (2021) as WaterTAP regressed it: 2020 dollars, and m3."""

    vessel: tuple[float, ...]  # a polynomial in the volume of one bed
    other: tuple[float, float]  # pipes, pumps and controls: a power of the volume of all
    kilowatts: tuple[float, ...]  # a polynomial in the volume of all
    volumes: tuple[float, float]  # of one bed; our own judgement, since WaterTAP states no range


_EPA_WBS = {
    "pressure": _Curves(
        (10010.9, 2204.95, -15.9378, 0.110592),
        (16660.7, 0.552207),
        (8.09926e-4, 8.70577e-4),
        (0.5, 100.0),
    ),
    "gravity": _Curves(
        (75131.3, 735.550, -1.01827),
        (38846.9, 0.490571),
        (0.123782, 0.132403, -1.41512e-5),
        (10.0, 360.0),
    ),
}
_FIRST_FILL = (4.58342, -1.25311e-5)  # a kg costs a exp(b mass)
_BEST_PRICE_FROM, _ROUNDED_OVER = 18143.7, 20.0  # kg; IPOPT needs that corner rounded


def _polynomial(coefficients: tuple[float, ...], volume: sp.Expr) -> sp.Expr:
    """A parabola that turns down goes on from its top in proportion: more never costs less."""
    top = -coefficients[1] / (2 * coefficients[2]) if coefficients[-1] < 0 else None
    within, beyond = (sp.Min(volume, top), sp.Max(1, volume / top)) if top else (volume, 1)
    return beyond * sp.Add(*(factor * within**power for power, factor in enumerate(coefficients)))


def _first_fill(prices: Costs, mass: sp.Expr) -> sp.Expr:
    if "carbon" in prices.model_fields_set:
        return prices.carbon * mass
    apart = sp.sqrt((mass - _BEST_PRICE_FROM) ** 2 + _ROUNDED_OVER**2)
    return mass * _FIRST_FILL[0] * sp.exp(_FIRST_FILL[1] * (mass + _BEST_PRICE_FROM - apart) / 2)


def _capital_and_power(prices: Costs, beds: int, volume: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The installed cost, and the power (W) that does not depend on the pressure drop."""
    vessels = beds + prices.spare_vessels
    if prices.source is None:
        return vessels * prices.vessel * volume**prices.vessel_exponent, sp.S.Zero
    curves = _EPA_WBS[prices.contactor]
    equipment = (
        vessels * _polynomial(curves.vessel, volume)
        + _first_fill(prices, beds * rho_b * volume)
        + curves.other[0] * (vessels * volume) ** curves.other[1]
    )
    return prices.installation * equipment, 1e3 * _polynomial(curves.kilowatts, vessels * volume)


def pays_for_head(prices: Costs) -> bool:
    """Whether the cost has the pressure drop in it. The EPA's curves have their own for pumps."""
    asked = prices.source is None or "pump_efficiency" in prices.model_fields_set
    return asked and prices.electricity > 0


def cost_formulas(
    prices: Costs,
    in_series: int = 1,
    in_parallel: int = 1,
    *,
    volume: sp.Expr = bed_volume,
    head_loss: sp.Expr = Q * pressure_drop,
) -> dict[str, tuple[sp.Expr, str]]:
    """With their units. `volume` (m3) and `head_loss` (W) are those of one bed."""
    beds = in_series * in_parallel
    capital, power = _capital_and_power(prices, beds, volume)
    if pays_for_head(prices):
        power += beds * head_loss / prices.pump_efficiency
    parts = {
        "carbon_cost": prices.carbon * rho_b * volume * _YEAR / t_changeout,
        "changeout_cost": prices.changeout * _YEAR / t_changeout,
        "vessel_cost": prices.annuity * capital,
        "pumping_cost": prices.electricity * power * _YEAR / _KILOWATT_HOUR,
        **({"maintenance_cost": prices.maintenance * capital} if prices.maintenance else {}),
    }
    total, money = sp.Add(*parts.values()), "USD of 2020 " if prices.source else ""
    return {
        "cost": (total, f"{money}per year"),
        **{name: (sp.S.One * part, f"{money}per year") for name, part in parts.items()},
        "water_cost": (total / (in_parallel * Q * _YEAR), f"{money}per m3"),
        "capital_cost": (sp.S.One * capital, f"{money}installed"),
    }


def _evaluated(case: Case, formula: sp.Expr, **values: float) -> float:
    values = {T.name: case.conditions.get(T.name, ASSUMED_TEMPERATURE), **values}
    if (value := case.components[0].figure(formula, **values)) is None:
        raise InputError(
            f"{case.name} lacks what its cost needs. Give the bed's mass or density, and the "
            "adsorbent's size and density.",
            "costs",
        )
    return value


def costs_of(
    prices: Costs,
    case: Case,
    area: float,
    interval: float,
    in_series: int = 1,
    in_parallel: int = 1,
    *,
    over: float | None = None,
) -> dict[str, tuple[float, str]]:
    """For beds like that of `case`, of section `area` (m2), one changed every `interval` (s).

    A flow that varies is averaged from time 0 to `over`, which by default is the case's duration.
    """
    velocity, over = velocity_in_time(case), over or case.duration
    edges, (nodes, weights) = np.union1d([0.0, over], np.clip(velocity.times, 0.0, over)), gauss(2)
    speeds = velocity((edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel())
    shares = np.outer(np.diff(edges) / over, weights).ravel()
    head_loss = 0.0
    if pays_for_head(prices):
        # Ergun's equation is a u + b u^2, so two velocities give it at all.
        forth, back = (_evaluated(case, pressure_drop, **{u.name: way}) for way in (1.0, -1.0))
        drops = (forth - back) / 2 * speeds + (forth + back) / 2 * speeds**2
        head_loss = float(area * shares @ (speeds * drops))
    formulas = cost_formulas(
        prices, in_series, in_parallel, volume=area * L, head_loss=sp.Float(head_loss)
    )
    values = {Q.name: float(area * shares @ speeds), t_changeout.name: interval}
    return {
        name: (_evaluated(case, formula, **values), unit)
        for name, (formula, unit) in formulas.items()
    }


def cost_warnings(prices: Costs, volume: float) -> list[str]:
    """Of prices that nobody chose, and of a bed of `volume` (m3) that the curves are not for."""
    if prices.source is None:
        assumed = ", ".join(key for key in OWN_PRICES if key not in prices.model_fields_set)
        text = f"these prices are illustrative defaults: {assumed}. Give your own under costs."
        return [text] if assumed else []
    least, most = _EPA_WBS[prices.contactor].volumes
    if least <= volume <= most:
        return []
    return [
        f"a bed of {volume:.3g} m3 is outside the range of the EPA's cost curves for "
        f"{prices.contactor} contactors, {least:g} to {most:g} m3, so its cost is extrapolated. "
        "Cost a full-scale bed within that range, or give your own prices."
    ]
