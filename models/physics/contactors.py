"""The liquid around the particles: a stirred vessel or a packed bed."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from sorbeq.models.symbolic import Parameter, along, c, equation, grad, rho, slope, t, z

V = Parameter("V", "m3", description="liquid volume")
W = Parameter("W", "kg", description="carbon mass")
c_i = Parameter("c_i", "kg/m3", domain="non-negative", description="initial concentration")
L = Parameter("L", "m", description="bed length")
u = Parameter("u", "m/s", description="superficial velocity")
rho_b = Parameter("rho_b", "kg/m3", description="bed density")
eps = Parameter("epsilon", domain="fraction", description="bed voidage")
D_z = Parameter(
    "D_z",
    "m2/s",
    domain="non-negative",
    typical=u * L / (50 * eps),
    description="axial dispersion coefficient",
)


@dataclass(frozen=True)
class Contactor:
    """d(liquid c)/dt = -d(flux)/dz - particles * uptake, the uptake being per particle volume."""

    name: str
    liquid: Any  # volume
    particles: Any  # volume
    velocity: Any = sp.S.Zero
    dispersion: Any = sp.S.Zero

    @property
    def flows(self) -> bool:
        return bool(self.velocity != 0)

    @property
    def hold_up(self) -> sp.Expr:
        """The time that the liquid takes through a bed."""
        return self.liquid * L / self.velocity

    @property
    def flux(self) -> sp.Expr:
        return self.velocity * c - self.dispersion * grad(c)

    def equations(self, uptake: sp.Expr) -> dict[str, sp.Eq]:
        flux = along(self.flux, z)
        change = -slope(flux, z) - self.particles * uptake
        equations = {f"liquid in the {self.name}": equation(slope(self.liquid * c, t), change)}
        if self.flows:
            equations["c at z = 0"] = equation(flux, self.velocity * sp.Symbol("c_in"))
        if self.dispersion != 0:
            equations["c at z = L"] = equation(slope(c, z), 0)
        equations["c at t = 0"] = equation(c, 0 if self.flows else c_i)
        return equations


vessel = Contactor("vessel", liquid=V, particles=W / rho)
plug_flow_bed = Contactor("bed", liquid=eps, particles=1 - eps, velocity=u)
dispersed_bed = Contactor("bed", liquid=eps, particles=1 - eps, velocity=u, dispersion=eps * D_z)
