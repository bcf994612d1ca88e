"""Laws by which a parameter depends on temperature, loading, concentration or depth."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from sorbeq.models.physics.contactors import L
from sorbeq.models.symbolic import Field, Parameter, R, T, c_0, q_eq

value = sp.Symbol("value")  # the parameter itself, under the law's reference conditions
q_local = Field("q")  # stands for the particle model's first loading
q_end = sp.Symbol("q_end")  # the loading in equilibrium with the liquid at the end of the run
GAS_CONSTANT = 8.314462618  # J/(mol K)
R_gas = Parameter("R_gas", "J/(mol K)", description="the gas constant")
CONSTANTS = {R_gas: sp.Float(GAS_CONSTANT)}  # printed by name, and solved by value


@dataclass(frozen=True)
class Range:
    """Where a law was measured."""

    name: str
    quantity: Any
    lowest: float
    highest: float


@dataclass(frozen=True)
class Law:
    name: str
    expression: Any
    constants: tuple[Parameter, ...] = ()
    ranges: tuple[Range, ...] = ()


at_temperature = Parameter("at", "K", description="the temperature at which the value holds")
energy = Parameter("energy", "J/mol", domain="real", typical=2e4, description="activation energy")
enthalpy = Parameter(
    "enthalpy", "J/mol", domain="real", typical=-2e4, description="enthalpy of adsorption"
)
warming = (1 / at_temperature - 1 / T) / R_gas

k = Parameter("k", domain="real", description="rise of the logarithm between clean and saturated")

rate = Parameter("a", "1/s", description="rate of the hyperbolic uptake curve")
lead, lag = (Parameter(name, "s", description="empirical time") for name in ("c", "d"))
q_e = Parameter("q_e", "kg/kg", description="equilibrium loading of that curve")
time_to_load = sp.Abs(q_local) / (rate * (q_e - q_local))

at_concentration = Parameter(
    "at", "kg/m3", description="the equilibrium concentration at which the value holds"
)
slope = Parameter(
    "slope", "1/m", domain="real", typical=2 / L, description="rise of the logarithm with depth"
)

at_diameter = Parameter("at", "m", description="the particle diameter at which the value holds")
size_exponent = Parameter(
    "exponent",
    domain="real",
    typical=0.5,
    description="0 for constant, and 1 for proportional diffusivity",
)

LAWS = {
    law.name: law
    for law in (
        Law("arrhenius", value * sp.exp(energy * warming), (at_temperature, energy)),
        Law("van_t_hoff", value * sp.exp(enthalpy * warming), (at_temperature, enthalpy)),
        # Peel (1979), eq. 2.13.
        Law("exponential", value * sp.exp(k * q_local / q_eq(c_0)), (k,)),
        # Garcia-Mateos et al. (2015), eq. 32, over one denominator so that q_e is no pole.
        Law(
            "garcia_mateos",
            value * sp.exp(sp.together(lead / (time_to_load + lag))),
            (rate, lead, lag, q_e),
        ),
        # Peel (1979), eq. 6.8: the branch pores' capacity (1 - f) q does not change.
        Law(
            "branch_capacity", 1 - (1 - value) * q_eq(at_concentration) / q_end, (at_concentration,)
        ),
        # Sahel and Ferrandon-Dusart (1993), figure 7.
        Law("depth", value * sp.exp(slope * L), (slope,)),
        # The scaling of rapid small-scale column tests.
        Law(
            "particle_size",
            value * (2 * R / at_diameter) ** size_exponent,
            (at_diameter, size_exponent),
        ),
    )
}
