"""How finely a run is discretised, and the first choice of that from its time scales."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from sorbeq.models._groups import groups
from sorbeq.models._mixture import Case
from sorbeq.models._model import DynamicModel
from sorbeq.models._run import GridChoice, Run
from sorbeq.models._symbols import R
from sorbeq.models.numerics._line import NODES_PER_ELEMENT, Line, line
from sorbeq.models.numerics._sphere import SHELL_DEGREE, Sphere, sphere

Axis = Literal["r", "z", "t"]

_GROWTH = 1.5
_MOST_CORE_NODES = 14  # beyond it, shells are cheaper than one polynomial
_CORE_AMONG_SHELLS = 4
_MOST_ROUGH_ELEMENTS = 16


@dataclass(frozen=True)
class Resolution:
    core_nodes: int  # zero for a particle with no radial field
    shells: int
    grading: float
    elements: int  # along the bed; zero for a vessel
    step_tolerance: float
    beds: int = 1  # alike, and in series; each has `elements`

    @property
    def sphere(self) -> Sphere:
        return sphere(max(self.core_nodes, 2), self.shells, self.grading if self.shells else 0.0)

    @property
    def line(self) -> Line | None:
        return line(self.elements * self.beds, self.beds) if self.elements else None

    @property
    def radial_nodes(self) -> int:
        return self.core_nodes + SHELL_DEGREE * self.shells

    @property
    def nodes(self) -> int:
        return max(self.radial_nodes, 1) * max(self.elements * NODES_PER_ELEMENT, 1)

    def refined(self, *axes: Axis) -> "Resolution":
        """Half as fine again along `axes`, or along all."""
        finer = self
        for axis in axes or ("r", "z", "t"):
            if axis == "t":
                finer = replace(finer, step_tolerance=self.step_tolerance / _GROWTH**4)
            elif axis == "z":
                finer = replace(finer, elements=math.ceil(self.elements * _GROWTH))
            else:
                finer = finer.with_radial_nodes(math.ceil(self.radial_nodes * _GROWTH))
        return finer

    def with_radial_nodes(self, nodes: int) -> "Resolution":
        if nodes <= _MOST_CORE_NODES and not self.shells:
            return replace(self, core_nodes=nodes)
        shells = math.ceil((nodes - _CORE_AMONG_SHELLS) / SHELL_DEGREE)
        return replace(self, core_nodes=_CORE_AMONG_SHELLS, shells=shells)


NO_GRID = Resolution(0, 0, 0.0, 0, 1.0)


def _for_one(run: Run) -> Resolution:
    if not isinstance(run.model, DynamicModel):
        return NO_GRID
    choice, scale = run.grid, groups(run)
    internal_rate = scale.internal_rate or 100 * scale.film_rate
    demand = (1e-3 / choice.tolerance) ** 0.2

    # The loaded skin when the film stops controlling, or when it is first looked at; in radii.
    first_look = run.first_look
    skin = max(
        internal_rate / (5 * scale.film_rate),
        math.sqrt(scale.diffusivity * first_look) / run.values[R.name],
        1e-6,
    )
    grading = round(max(1.5, math.log(1 / skin)), 1)
    nodes = math.ceil(demand * min(3.5 + 1.2 / math.sqrt(skin), 3 * grading))

    elements = 0
    if run.model.contactor.flows:
        units = scale.stoichiometric_time / (1 / scale.film_rate + 1 / internal_rate)
        sharpness = 1.1 * math.sqrt(units) + max(scale.curvature, 0.0) ** 2 * units
        elements = choice.axial_elements or math.ceil(demand * min(2 + sharpness, 100))

    guess = Resolution(0, 0, grading, elements, choice.step_tolerance or choice.tolerance / 6)
    if not any(balance.field.radial for balance in run.model.particle.balances):
        return guess
    if choice.radial_nodes:
        return replace(guess, core_nodes=choice.radial_nodes)
    return guess.with_radial_nodes(nodes)


def first_resolution(case: Case) -> Resolution:
    """A resolution that is usually just enough. It is a guess, and every use of it is checked."""
    found = [_for_one(each) for each in case.parts if not each.absent]
    finest = max(found, key=lambda each: (each.radial_nodes, each.grading))
    return replace(finest, elements=max(each.elements for each in found))


def rough_resolution(case: Case) -> Resolution:
    """One that is only good enough to find the way to an optimum."""
    found = first_resolution(case.changed(grid=GridChoice(tolerance=5e-3, step_tolerance=1e-3)))
    return replace(found, elements=min(found.elements, _MOST_ROUGH_ELEMENTS))
