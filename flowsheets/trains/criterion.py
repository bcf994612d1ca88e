"""The limits on an effluent at which a bed is spent."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import softmax

from sorbeq.models.case import Case
from sorbeq.models.core import Array, InputError, choices, located
from sorbeq.models.numerics.grids import gauss
from sorbeq.models.numerics.nlp import DynamicBlock
from sorbeq.models.simulation import DynamicSolution, Solution, first_crossing
from sorbeq.models.study import read_limit

SUM = "sum"
# The highest of several readings is rounded off for IPOPT: by 0.14% where two are level.
SHARPNESS = 500.0


@dataclass(frozen=True)
class Limit:
    value: float  # kg/m3
    members: tuple[int, ...] = (0,)  # the places of the solutes whose sum it limits
    name: str = "limit"

    def fed(self, case: Case) -> float:
        return sum(case.components[member].c0 for member in self.members)


def _members(key: str, case: Case) -> tuple[int, ...]:
    places = {component.solute: index for index, component in enumerate(case.components)}
    names = [key] if key in places else list(places) if key == SUM else re.split(r"\s*\+\s*", key)
    for name in set(names) - places.keys():
        raise InputError(f"{name!r} is not in this water. {choices(name, [*places, SUM])}")
    return tuple(
        places[name]
        for name in dict.fromkeys(names)
        if not case.components[places[name]].supply.absent
    )


def limits_of(given: object, case: Case) -> tuple[Limit, ...]:
    """One for each solute, or those of a table by solute, by "A + B" and by "sum"."""
    by_key = (
        given
        if isinstance(given, Mapping)
        else {component.solute: given for component in case.components}
    )
    found = []
    with located("limit"):
        for key, value in by_key.items():
            with located(key if by_key is given else ""):
                if members := _members(key, case):
                    limit = Limit(
                        0.0, members, f"limit.{key}" if len(case.components) > 1 else "limit"
                    )
                    molar_mass = (
                        case.components[members[0]].parameters.molar_mass
                        if len(members) == 1
                        else None
                    )
                    found.append(
                        replace(limit, value=read_limit(value, limit.fed(case), molar_mass))
                    )
        if all(one.value >= one.fed(case) for one in found):
            raise InputError("the feed already meets it. Give a limit below the feed.")
    return tuple(found)


def weights_of(readings: Array) -> Array:
    """Each reading's share in the highest."""
    return np.asarray(softmax(SHARPNESS * readings))


@dataclass(frozen=True)
class Criterion:
    """The effluent, or its mean since the start, is at the first of some limits."""

    limits: tuple[Limit, ...]
    averaged: bool = False

    @classmethod
    def at(cls, limit: float) -> "Criterion":
        return cls((Limit(limit),))

    def _rule(self, solution: Solution, time: float) -> tuple[Array, Array]:
        """Times, and their weights in the reading at `time`."""
        if not self.averaged:
            return np.array([time]), np.ones(1)
        edges = np.unique(np.minimum(np.append(0.0, solution.knots), time))
        (nodes, weights) = gauss(2)
        widths = np.diff(edges)[:, None]
        return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel() / time

    def readings(self, solution: Solution, time: float) -> Array:
        """As shares of their limits."""
        times, weights = self._rule(solution, time)
        levels = np.array([weights @ curve.concentration(times) for curve in solution.curves])
        return np.array([levels[list(limit.members)].sum() / limit.value for limit in self.limits])

    def block(self, solution: DynamicSolution, time: float, free: Sequence[str]) -> DynamicBlock:
        """The readings as functions of the parameters `free`."""
        times, weights = self._rule(solution, time)
        levels = sparse.vstack(
            [sparse.csr_array(weights[None]) @ curve.reader(times) for curve in solution.curves]
        )
        sums = [
            np.isin(range(len(solution.curves)), limit.members) / limit.value
            for limit in self.limits
        ]
        reader = sparse.csr_array(sparse.csr_array(np.array(sums)) @ levels)
        return replace(solution.block([reader], free), unknowns=np.arange(len(free)))

    def time(self, solution: Solution) -> float | None:
        crossings = (
            first_crossing([solution.curves[k] for k in limit.members], limit.value)
            for limit in self.limits
        )
        first = min((time for time in crossings if time is not None), default=None)
        if first is None or not self.averaged:
            return first

        def excess(time: float) -> float:
            return float(self.readings(solution, time).max()) - 1

        end = solution.case.duration
        return float(brentq(excess, first, end)) if excess(end) >= 0 else None

    def shares(self, case: Case) -> list[float]:
        """Each limit over what is fed."""
        return [limit.value / limit.fed(case) for limit in self.limits]

    def reachable(self, case: Case) -> set[int]:
        """The solutes under a limit that is below their feed."""
        return {k for limit in self.limits if limit.value < limit.fed(case) for k in limit.members}

    def accurate(self, case: Case) -> Case:
        """With a tolerance that suits the limits."""
        margin = min(min(share, 1 - share) for share in self.shares(case) if share < 1)
        tolerance = min(case.grid.tolerance, max(margin / 20, 1e-6))
        return replace(case, grid=case.grid.model_copy(update={"tolerance": tolerance}))
