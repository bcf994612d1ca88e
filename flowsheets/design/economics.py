"""The figures of a bed that treats a given flow, in terms of its size and service time."""

import sympy as sp

from sorbeq.models.physics import L, d_p, eps, rho_b, u, viscosity, water_density
from sorbeq.models.study import Costs
from sorbeq.models.symbolic import Parameter, R

Q = Parameter("Q_plant", "m3/s", description="flow")
service = Parameter("t_service", "s", description="service time")
_YEAR, _KILOWATT_HOUR = 365.25 * 86400, 3.6e6

volume = L * Q / u
# Ergun (1952).
pressure_drop = (
    L
    * (1 - eps)
    / eps**3
    * (150 * (1 - eps) * viscosity * u / d_p**2 + 1.75 * water_density * u**2 / d_p)
)

# Those that a design may vary, with their units and the one of L, u and R that each sets free.
SIZES = {
    "length": (L, "m", L),
    "diameter": (sp.sqrt(4 * Q / (sp.pi * u)), "m", u),
    "velocity": (u, "m/s", u),
    "ebct": (L / u, "s", u),
    "radius": (R, "m", R),
    "particle_diameter": (d_p, "m", R),
}


def figures(prices: Costs) -> dict[str, tuple[sp.Expr, str]]:
    """With their units."""
    parts = {
        "carbon_cost": prices.carbon * rho_b * volume * _YEAR / service,
        "changeout_cost": prices.changeout * _YEAR / service,
        "vessel_cost": prices.annuity * prices.vessel * volume**prices.vessel_exponent,
        "pumping_cost": prices.electricity
        * Q
        * pressure_drop
        / prices.pump_efficiency
        * _YEAR
        / _KILOWATT_HOUR,
    }
    return {
        **{name: (size, unit) for name, (size, unit, _) in SIZES.items()},
        "flow": (Q, "m3/s"),
        "carbon_mass": (rho_b * volume, "kg"),
        "service_time": (service, "s"),
        "bed_volumes": (service * u / L, ""),
        "carbon_usage": (rho_b * L / (u * service), "kg/m3"),
        "pressure_drop": (pressure_drop, "Pa"),
        "cost": (sp.Add(*parts.values()), "per year"),
        **{name: (sp.S.One * part, "per year") for name, part in parts.items()},
    }
