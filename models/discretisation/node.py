"""From a model's continuous equations to the equations of one cell: some liquid and a particle."""

from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp

from sorbeq.models.case import DynamicModel, Solutes, c_ref, joint_equilibrium, pace, q_ref
from sorbeq.models.discretisation.particle import Particle
from sorbeq.models.numerics.dae import Chain, NodeDAE
from sorbeq.models.numerics.grids import AxialGrid, RadialGrid
from sorbeq.models.numerics.native import Kernel
from sorbeq.models.physics import L, age, tracer
from sorbeq.models.symbolic import c, rho, translate


def _total(model: DynamicModel, name: str) -> sp.Expr:
    return sp.Add(*(getattr(balance, name) for balance in model.balances))


def _liquid_rates(particle: Particle, images: ca.SX) -> ca.SX:
    """Of c and of any tracer, given their images under transport: a column for each operator."""
    contactor, known = particle.model.liquid, particle.constants
    uptake = particle.through_surface(_total(particle.model, "inflow"))
    rates = ca.SX.zeros(images.size1())
    rates[0] = -translate(contactor.particles, known) * uptake / known[c_ref]
    if contactor.flows:
        rates += translate(contactor.velocity / L, known) * images[:, 0]
    if contactor.dispersion != 0:
        rates += translate(contactor.dispersion / L**2, known) * images[:, 1]
    return rates / translate(contactor.liquid, known)


def _totals(particle: Particle) -> list[ca.SX]:
    model, known = particle.model, particle.constants
    held = ca.vertcat(*(particle.mean(particle.at_nodes(each.storage)) for each in model.balances))
    decaying = particle.mean(particle.at_nodes(_total(model, "decay"))) + particle.through_surface(
        _total(model, "surface_decay")
    )
    particles = translate(model.liquid.particles, known)
    liquid = (not model.delayed) * translate(model.liquid.liquid, known) * known[c]
    passing = ca.SX(translate(model.liquid.velocity / L, known))
    return [held / known[rho], particles * ca.sum1(held) + liquid, particles * decaying, passing]


def _compete(particles: list[Particle], rule: str, extras: joint_equilibrium.Extras) -> None:
    """Put the solutes' first sites on their joint isotherm, then their second ones, and so on."""
    models, knowns = [each.model for each in particles], [each.constants for each in particles]
    for sites in zip(*(each.sites.items() for each in models), strict=True):
        inside = any(needed for _, needed in sites)
        places = [
            (each, field, each.nodes(field, inside))
            for each, (field, _) in zip(particles, sites, strict=True)
        ]
        xs = [each.states[field][nodes] for each, field, nodes in places]
        for (each, field, nodes), point in zip(
            places, joint_equilibrium.points(rule, models, xs, knowns, extras), strict=True
        ):
            each.settle(field, nodes, *point)


class Discretised:
    """The cell of some solutes, dimensionless but for time, with every parameter symbolic.

    Its states are each solute's c / c_ref with any tracer, then each one's fields at their nodes,
    and then any that competition adds.
    """

    def __init__(self, solutes: Solutes, radial: RadialGrid) -> None:
        models = solutes.dynamic
        ends = [0, *accumulate(1 if each.inert is None else 2 for each in models)]
        self.carried = [slice(*each) for each in pairwise(ends)]
        p, liquid = ca.SX.sym("p", max(solutes.slots.values()) + 1), ca.SX.sym("c", ends[-1])
        images = ca.SX.sym("w", ends[-1], 2 if models[0].liquid.dispersion != 0 else 1)

        self._particles = particles = list[Particle]()
        for index, (model, own) in enumerate(zip(models, self.carried, strict=True)):
            known: dict[sp.Expr, Any] = {
                each: p[solutes.slots[index, each]] for each in solutes.symbols(index)
            }
            known[c], known[tracer] = (known[c_ref] * liquid[k] for k in (own.start, own.stop - 1))
            known |= {age: known[age] * known[pace]} if age in known else {}
            particles.append(Particle(model, radial, known))
        extras = joint_equilibrium.Extras()
        if solutes.rule == joint_equilibrium.NONE:
            for each in particles:
                each.settle_alone()
        else:
            _compete(particles, solutes.rule, extras)

        capacities = [each.constants[rho] * each.constants[q_ref] for each in particles]
        balances = [
            (each, b, capacity)
            for each, capacity in zip(particles, capacities, strict=True)
            for b in each.model.balances
        ]
        added = ca.vertcat(ca.SX(0, 1), *extras.states)
        x = ca.vertcat(liquid, *(each.states[b.field] for each, b, _ in balances), added)
        storage = ca.vertcat(
            (not models[0].delayed) * liquid,
            *(each.storage(b) / capacity for each, b, capacity in balances),
            0 * added,
        )
        rate = ca.vertcat(
            *(
                _liquid_rates(each, images[own, :])
                for each, own in zip(particles, self.carried, strict=True)
            ),
            *(each.rate(b) / capacity for each, b, capacity in balances),
            *extras.residuals,
        )
        common = ca.vertcat(ca.SX(0, 1), *extras.symbols), ca.vertcat(ca.SX(0, 1), *extras.meanings)
        self.cell = NodeDAE(
            x, ca.vec(images), p, storage, particles[0].constants[pace] * rate, ends[-1], common
        )
        # p -> the fields' states at time zero
        self.start = Kernel(
            [p],
            [ca.densify(ca.vertcat(*(each.starts[b.field] for each, b, _ in balances), 0 * added))],
        )
        shares = [
            (radial.volumes if b.field.radial else np.ones(1)) / len(each.states)
            for each, b, _ in balances
        ]
        # Each state's share of its solute's particle.
        self.volumes = np.concatenate([np.zeros(ends[-1]), *shares, np.zeros(added.numel())])

    def _kernel(self, outputs: list[ca.SX]) -> Kernel:
        symbols, meanings = self.cell.factored[2:]
        return Kernel(
            [self.cell.x, self.cell.p],
            ca.substitute([*map(ca.densify, outputs)], [symbols], [meanings]),
        )

    @cached_property
    def totals(self) -> Kernel:
        """(x, p) -> for the solutes in turn: each balance's solute per carbon mass; and, per
        contactor, the solute present, the solute decaying, and the liquid passing."""
        return self._kernel(
            [ca.vertcat(*each) for each in zip(*map(_totals, self._particles), strict=True)]
        )

    def profile(self, index: int) -> Kernel:
        """(x, p) -> one solute's amount per mass, then each of its fields, at the radial nodes."""
        particle = self._particles[index]
        return self._kernel(
            [
                particle.at_nodes(each)
                for each in (_total(particle.model, "storage") / rho, *particle.states)
            ]
        )


discretise = lru_cache(maxsize=64)(Discretised)


@lru_cache(maxsize=64)
def chain(cell: NodeDAE, axial: AxialGrid | None, vessels: int) -> Chain:
    """The cells of a bed along `axial`, or else separate vessels."""
    if axial is None:
        return Chain(cell, inflow=np.zeros(vessels))
    operators = (axial.advection, axial.diffusion)[: cell.w.numel() // cell.carried]
    return Chain(cell, operators, axial.inflow)
