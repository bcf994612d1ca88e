"""The figures of a bed that treats a given flow, in terms of its size and service time."""

import sympy as sp

from sorbeq.flowsheets.trains import Q, bed_volume, cost_formulas, pressure_drop, t_changeout
from sorbeq.models.physics import L, d_p, rho_b, u
from sorbeq.models.study import Costs
from sorbeq.models.symbolic import R

service = t_changeout  # of a single bed, its service time

# Those that a design may vary, with their units and the one of L, u and R that each sets free.
SIZES = {
    "length": (L, "m", L),
    "diameter": (sp.sqrt(4 * Q / (sp.pi * u)), "m", u),
    "velocity": (u, "m/s", u),
    "ebct": (L / u, "s", u),
    "radius": (R, "m", R),
    "particle_diameter": (d_p, "m", R),
}


def figures(
    prices: Costs, in_series: int = 1, in_parallel: int = 1
) -> dict[str, tuple[sp.Expr, str]]:
    """With their units. Sizes, flow and mass are one bed's; `service` is between two changeouts."""
    treated = in_parallel * service * u / L
    return {
        **{name: (size, unit) for name, (size, unit, _) in SIZES.items()},
        "flow": (Q, "m3/s"),
        "carbon_mass": (rho_b * bed_volume, "kg"),
        "service_time": (service, "s"),
        "bed_volumes": (treated, ""),
        "carbon_usage": (rho_b / treated, "kg/m3"),
        "pressure_drop": (in_series * pressure_drop, "Pa"),
        **cost_formulas(prices, in_series, in_parallel),
    }
