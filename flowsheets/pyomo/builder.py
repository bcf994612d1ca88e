"""The variables and balances of a Pyomo block, from the cell that the integrator solves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.dae import DerivativeVar

from sorbeq.flowsheets.pyomo.from_casadi import CasadiToPyomo
from sorbeq.models.core import Array, units
from sorbeq.models.physics import L, c_unit, inert_share, q_unit, u
from sorbeq.models.simulation import DynamicSolution
from sorbeq.models.symbolic import c_0


def units_of(unit: str) -> Any:
    powers = units.dimension(unit).items()
    return math.prod(
        (getattr(pyo.units, units.BASES[base]) ** n for base, n in powers),
        start=pyo.units.dimensionless,
    )


def scaled_variable(
    block: Any, name: str, *index: Any, unit: str, size: float, **keywords: Any
) -> Any:
    """A variable in SI, which a solver sees in units of its usual `size`."""
    block.add_component(name, variable := pyo.Var(*index, units=units_of(unit), **keywords))
    if block.component("scaling_factor") is None:
        block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    block.scaling_factor.set_value(variable, 1 / (abs(size) or 1.0), expand=False)
    return variable


@dataclass(frozen=True)
class _Group:
    """Some of a cell's states, under one name."""

    name: str
    places: range
    kind: str  # "algebraic"; "direct" if its storage is a multiple of itself; or "stored"


class Builder:
    """Fills `block` from a solution, which gives it its grid and its first values."""

    def __init__(self, block: Any, solution: DynamicSolution, time: Any) -> None:
        self.block, self.time, self.problem = block, time, solution.problem
        self._dae = self.problem.discretised.node
        self._rules = dict[tuple[float, int], list[list[Any]]]()
        self._inflow: Callable[[float], list[Any]] = lambda _: []
        self._velocity: Callable[[float], Any] = lambda _: 0.0
        self.follow(solution)
        self._groups = self._grouped()

    def follow(self, solution: DynamicSolution) -> None:
        """Take first values from this solution, whose duration is the block's."""
        system = solution.problem.system
        duration = solution.case.duration
        mesh = solution.trajectory.mesh
        lag = 0.0 if self.problem.delayed else solution.problem.delay

        @cache
        def values(share: float) -> tuple[Array, Array, Array]:
            """The states, storages and rates at a share of the duration."""
            times = np.array([max(share * duration, 1e-9 * duration)])
            states = (
                solution.states(times[0])
                if lag
                else (
                    mesh.reader(times) @ solution.trajectory.states.reshape(len(mesh.times), -1)
                ).reshape(system.initial.shape)
            )
            storage, rate = system.values(states[None], system.drive(times))
            rate[..., : self._dae.carried] *= not solution.problem.delayed
            return states, storage[0], rate[0] * duration

        self.first_values = values

    def _grouped(self) -> list[_Group]:
        cell, radial = self._dae, len(self.problem.mesh_spec.radial.radii)
        sizes = dict.fromkeys(("c", "tracer")[: cell.carried], 1)
        sizes |= {
            b.field.name: radial if b.field.radial else 1
            for b in self.problem.case.model_set.dynamic[0].balances
        }
        groups, first = [], 0
        for name, size in sizes.items():
            storage = cell.storage[first : first + size]
            slopes = ca.jacobian(storage, cell.x)
            own = slopes[:, first : first + size].nnz() == slopes.nnz() == size
            kind = (
                "algebraic"
                if not slopes.nnz()
                else "direct"
                if own and not ca.depends_on(slopes, cell.x)
                else "stored"
            )
            groups.append(_Group(name, range(first, first + size), kind))
            first += size
        return groups

    def _parameters(self) -> None:
        """Variables for the model's parameters; and, once, whatever depends on them alone."""
        block, cell, component = self.block, self._dae, self.problem.case.components[0]
        block.parameters, given = pyo.Block(), list[Any]()
        symbols, velocity, entries = ca.SX(0, 1), ca.SX.sym("u"), ca.SX(*cell.p.shape)
        for place, symbol in enumerate(self.problem.case.model_set.symbols(0)):
            value = self.problem.system.parameters[place]
            entries[place] = velocity if symbol == u else value
            if symbol in component.model.parameters and symbol not in (u, c_unit, q_unit, c_0):
                bare = (
                    symbol.name in component.parameters.adjustable
                    and component.parameters.adjustable[symbol.name].bare
                )
                unit = "" if bare else symbol.unit
                bounds = {"real": (None, None), "fraction": (0, 1)}.get(symbol.domain, (0, None))
                variable = scaled_variable(
                    block.parameters,
                    symbol.name,
                    unit=unit,
                    size=value,
                    initialize=value,
                    bounds=bounds,
                    doc=symbol.description,
                )
                variable.fix()
                entries[place] = cell.p[place]
                symbols = ca.vertcat(symbols, cell.p[place])
                given = [*given, variable / units_of(unit)]
        factors = ca.diag(ca.jacobian(cell.storage, cell.x))
        direct = ca.DM([group.kind == "direct" for group in self._groups for _ in group.places])
        terms = ca.substitute(
            ca.vertcat(direct * factors + (1 - direct) * cell.storage, cell.rate), cell.p, entries
        )
        terms, names, definitions = ca.extract_parametric(terms, symbols, {"extract_trivial": True})
        constants = CasadiToPyomo([symbols], [ca.vertcat(*definitions)])(given)[0]
        block.constant = pyo.Expression(
            range(len(constants)), initialize=dict(enumerate(constants))
        )
        self._terms = CasadiToPyomo(
            [cell.x, cell.w, ca.vertcat(*names), velocity], ca.vertsplit(terms, cell.size)
        )

    def state(self, time: float, cell: int, place: int) -> Any:
        group = next(group for group in self._groups if place in group.places)
        return self.block.component(group.name)[time, cell, place - group.places[0]]

    def _evaluated(self, time: float, cell: int) -> list[list[Any]]:
        """A cell's storages, or their factors, and its rates."""
        if (time, cell) not in self._rules:
            chain, images = self.problem.system.chain, []
            for number, operator in enumerate(chain.operators):
                own = slice(*operator.indptr[cell : cell + 2])
                for place in range(self._dae.carried):
                    pairs = zip(
                        operator.data[own].tolist(), operator.indices[own].tolist(), strict=True
                    )
                    images.append(
                        sum(weight * self.state(time, other, place) for weight, other in pairs)
                    )
                    if number == 0 and chain.inflow[cell]:
                        images[-1] += float(chain.inflow[cell]) * self._inflow(time)[place]
            states = [self.state(time, cell, place) for place in range(self._dae.size)]
            constants = list(self.block.constant.values())
            self._rules[time, cell] = self._terms(
                states, images or [0.0] * self._dae.carried, constants, [self._velocity(time)]
            )
        return self._rules[time, cell]

    def _first(self, group: _Group, which: int) -> Callable[..., float]:
        def rule(_: Any, time: float, cell: int, node: int) -> float:
            found, place = self.first_values(time), (cell, group.places[node])
            return float(found[which][place])

        return rule

    def _variables(self, group: _Group) -> None:
        block = self.block
        index = (self.time, self.block.cells, pyo.RangeSet(0, len(group.places) - 1))
        block.add_component(f"{group.name}_nodes", index[-1])
        block.add_component(
            group.name, changing := pyo.Var(*index, initialize=self._first(group, 0))
        )
        if group.kind == "stored":
            block.add_component(
                f"{group.name}_stored",
                changing := pyo.Var(*index, initialize=self._first(group, 1)),
            )
        if group.kind != "algebraic":
            block.add_component(
                f"{group.name}_rate",
                DerivativeVar(changing, wrt=self.time, initialize=self._first(group, 2)),
            )

    def _constraints(self, group: _Group) -> None:
        block, name = self.block, group.name
        index = (self.time, block.cells, block.component(f"{name}_nodes"))
        duration = block.duration / pyo.units.s
        # A liquid changes much faster than the run; so scaled, its balance is of order one.
        liquid = group.places[0] < self._dae.carried and self.problem.case.contactor.is_bed
        weight = self._hold_up / self.problem.case.duration if liquid else 1.0

        def balance(_: Any, time: float, cell: int, node: int) -> Any:
            storage, rate = (side[group.places[node]] for side in self._evaluated(time, cell))
            change = (
                0.0
                if group.kind == "algebraic"
                else block.component(f"{name}_rate")[time, cell, node]
            )
            return (
                weight * ((storage if group.kind == "direct" else 1.0) * change - duration * rate)
                == 0
            )

        def stored(_: Any, time: float, cell: int, node: int) -> Any:
            return (
                block.component(f"{name}_stored")[time, cell, node]
                == self._evaluated(time, cell)[0][group.places[node]]
            )

        block.add_component(f"{name}_balance", pyo.Constraint(*index, rule=balance))
        if group.kind == "stored":
            block.add_component(f"{name}_storage", pyo.Constraint(*index, rule=stored))
        if group.kind != "algebraic":
            for cell, node in index[1] * index[2]:
                self.state(0, cell, group.places[node]).fix(
                    float(self.problem.system.initial[cell, group.places[node]])
                )

    @property
    def _hold_up(self) -> float:
        return self.problem.case.conditions[L.name] / self.problem.case.conditions[u.name]

    def build(self, inlet: Callable[[float], tuple[Any, Any]] | None) -> None:
        """`inlet` gives a bed's feed (kg/m3) and velocity (m/s) at a time, as pure numbers."""
        block, component = self.block, self.problem.case.components[0]
        if inlet is not None:
            self._velocity = lambda time: inlet(time)[1]
            shares = component.model.inert == inert_share
            self._inflow = lambda time: [
                inlet(time)[0] / component.c0,
                inlet(time)[0] / component.c0 if shares else 1.0,
            ]
        scaled_variable(
            block,
            "duration",
            unit="s",
            size=self.problem.case.duration,
            initialize=self.problem.case.duration,
            bounds=(0, None),
        ).fix()
        block.cells = pyo.RangeSet(0, self.problem.system.chain.nodes - 1)
        self._parameters()
        for step in (self._variables, self._constraints):
            for group in self._groups:
                step(group)

    def outlet(self, time: float) -> Any:
        """c / c0 in the vessel, or leaving the bed."""
        return sum(
            weight * self.state(time, cell, 0)
            for cell, weight in enumerate(self.problem.outlets[0].tolist())
            if weight
        )

    def restart(self, solution: DynamicSolution) -> None:
        """Set every free variable of the discretised block from another solution on its grid."""
        self.follow(solution)
        for group in self._groups:
            for which, ending in enumerate(("", "_stored", "_rate")):
                variable = self.block.component(group.name + ending)
                for index, entry in variable.items() if variable is not None else ():
                    entry.set_value(
                        entry.value if entry.fixed else self._first(group, which)(None, *index)
                    )
