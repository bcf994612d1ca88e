"""How finely a run is discretised, and the first choice of that from its time scales."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from sorbeq.models.case import Case, DynamicModel, GridChoice, Run, TimeScales, time_scales_of
from sorbeq.models.numerics.grids import (
    NODES_PER_ELEMENT,
    SHELL_DEGREE,
    AxialGrid,
    RadialGrid,
    axial_grid,
    radial_grid,
)
from sorbeq.models.symbolic import R

Axis = Literal["r", "z", "t"]

_GROWTH = 1.5
_WIDEST_SHARED_CORE = 8  # competition fills its matrix in
_CORE_AMONG_SHELLS = 4
_MOST_ROUGH_ELEMENTS = 16
_MOST_EVEN_ELEMENTS = 100
# The foot of a front may be a corner, on which shorter elements gain only in proportion.
_MORE_GRADING = 0.8
_UNITS_REMEMBERED = 40  # of a bed, before its outlet
_FAVOURABLE = 0.15  # the curvature from which a front sharpens itself


@dataclass(frozen=True)
class MeshSpec:
    core_nodes: int  # zero for a particle with no radial field
    shells: int
    grading: float
    elements: int  # along the bed; zero for a vessel
    step_tolerance: float
    beds: int = 1  # alike, and in series; each has `elements`
    axial_grading: float = 0.0
    forgetting: float = 1.0  # by how much less an error in time counts far from the outlet
    widest_core: int = 14  # beyond it, shells are cheaper than one polynomial

    @property
    def radial(self) -> RadialGrid:
        return radial_grid(
            max(self.core_nodes, 2), self.shells, self.grading if self.shells else 0.0
        )

    @property
    def axial(self) -> AxialGrid | None:
        return (
            axial_grid(self.elements * self.beds, self.beds, self.axial_grading)
            if self.elements
            else None
        )

    @property
    def radial_nodes(self) -> int:
        return self.core_nodes + SHELL_DEGREE * self.shells

    @property
    def nodes(self) -> int:
        return max(self.radial_nodes, 1) * max(self.elements * NODES_PER_ELEMENT, 1)

    def refined(self, *axes: Axis) -> "MeshSpec":
        """Half as fine again along `axes`, or along all."""
        finer = self
        for axis in axes or ("r", "z", "t"):
            if axis == "t":
                finer = replace(finer, step_tolerance=self.step_tolerance / _GROWTH**4)
            elif axis == "z":
                grading = self.axial_grading and round(self.axial_grading + _MORE_GRADING, 1)
                finer = replace(
                    finer, elements=math.ceil(self.elements * _GROWTH), axial_grading=grading
                )
            else:
                finer = finer.with_radial_nodes(math.ceil(self.radial_nodes * _GROWTH))
        return finer

    def with_radial_nodes(self, nodes: int) -> "MeshSpec":
        if nodes <= self.widest_core and not self.shells:
            return replace(self, core_nodes=nodes)
        shells = math.ceil((nodes - _CORE_AMONG_SHELLS) / SHELL_DEGREE)
        return replace(self, core_nodes=_CORE_AMONG_SHELLS, shells=shells)


NO_GRID = MeshSpec(0, 0, 0.0, 0, 1.0)


def _demand(case: Case) -> float:
    return float((1e-3 / case.grid.tolerance) ** 0.2)


def _radial(run: Run, scale: TimeScales) -> tuple[int, float]:
    """The nodes in a particle, and the grading of any shells."""
    assert isinstance(run.model, DynamicModel)
    if not any(balance.field.radial for balance in run.model.particle.balances):
        return 0, 0.0
    # The loaded skin when the film stops controlling, or when it is first looked at; in radii.
    skin = max(
        1 / scale.biot, math.sqrt(scale.diffusivity * run.first_look) / run.values[R.name], 1e-6
    )
    grading = round(max(1.5, math.log(1 / skin)), 1)
    # Through the pores, a favourable isotherm sends a front inwards.
    front = 12 * scale.pore_share**2 * max(scale.curvature, 0.0) * scale.biot / (scale.biot + 10)
    return math.ceil(
        _demand(run) * (min(3.5 + 1.2 / math.sqrt(skin), 3 * grading) + front)
    ), grading


def _even(scale: TimeScales) -> float:
    """The equal elements that resolve a front wherever it is."""
    return (
        2
        + 1.1 * math.sqrt(scale.transfer_units)
        + max(scale.curvature, 0.0) ** 2 * scale.transfer_units
    )


def _axial(scale: TimeScales) -> tuple[float, float]:
    """The elements along a bed, and their grading.

    A favourable front sharpens itself and conserves its mass on any grid, so the curve needs it
    resolved only near the outlet; but there its foot is the sharper, the faster the film.
    """
    if scale.curvature < _FAVOURABLE:
        return _even(scale), 0.0
    sharpness = (
        scale.curvature**2
        * scale.transfer_units
        * (1 + math.sqrt(scale.biot))
        * (1 + 3 * scale.curvature**8)
    )
    grading = max(1.0, math.log1p(sharpness))
    return 2 + 0.55 * math.sqrt(scale.transfer_units) + 0.8 * grading, round(grading, 1)


def first_mesh(case: Case, even: bool = False) -> MeshSpec:
    """A resolution that is usually just enough. It is a guess, and every use of it is checked."""
    runs, choice = [each for each in case.parts if not each.absent], case.grid
    if not isinstance(runs[0].model, DynamicModel):
        return NO_GRID
    scales = [time_scales_of(each) for each in runs]
    nodes, grading = max(map(_radial, runs, scales))
    found = MeshSpec(0, 0, grading, 0, choice.step_tolerance or choice.tolerance / 3)
    found = replace(found, widest_core=_WIDEST_SHARED_CORE) if len(runs) > 1 else found
    found = (
        replace(found, core_nodes=choice.radial_nodes)
        if nodes and choice.radial_nodes
        else found.with_radial_nodes(nodes)
    )
    if not runs[0].model.contactor.flows:
        return found
    if choice.axial_elements:
        return replace(found, elements=choice.axial_elements)
    forgetting = max(1.0, min(each.transfer_units for each in scales) / _UNITS_REMEMBERED)
    elements, gradings = zip(
        *((_even(each), 0.0) if even else _axial(each) for each in scales), strict=True
    )
    return replace(
        found,
        elements=math.ceil(_demand(case) * min(max(elements), _MOST_EVEN_ELEMENTS)),
        axial_grading=max(gradings),
        forgetting=forgetting if all(gradings) else 1.0,
    )


def rough_mesh(case: Case) -> MeshSpec:
    """One that is only good enough to find the way to an optimum."""
    found = first_mesh(case.changed(grid=GridChoice(tolerance=5e-3, step_tolerance=1e-3)))
    return replace(found, elements=min(found.elements, _MOST_ROUGH_ELEMENTS))
