"""An experiment on one grid, as a DAE."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sorbeq.models.case import (
    Case,
    DynamicModel,
    Run,
    Solutes,
    at_start,
    pace,
    places_of,
    solutes_of,
)
from sorbeq.models.core import Array
from sorbeq.models.discretisation.mesh_spec import MeshSpec
from sorbeq.models.discretisation.node import Discretised, chain, discretise
from sorbeq.models.numerics.dae import Reset, Signal, StepControl, System, integrate
from sorbeq.models.numerics.grids import Trajectory
from sorbeq.models.physics import age, c_i, inert_share

# A bed smooths the errors made inside it, so they count for less than those at its outlet.
_INSIDE_A_BED = 0.15


def _carried(run: Run, concentration: Array | float) -> Array:
    """The states of fresh water: c, then any tracer. (..., carried)"""
    share = np.asarray(concentration) / run.c0
    tracer = share if run.model.inert == inert_share else np.ones_like(share)
    return np.stack([share, tracer], axis=-1)[..., : 1 if run.model.inert is None else 2]


@dataclass(frozen=True, eq=False)
class Problem:
    case: Case
    mesh_spec: MeshSpec
    initial: Array | None = None  # states to go on from, in place of the run's own start

    @property
    def run(self) -> Run:
        """The first solute's, which stands for all in whatever they share."""
        return self.case.parts[0]

    @cached_property
    def solutes(self) -> Solutes:
        return solutes_of(self.case)

    @property
    def model(self) -> DynamicModel:
        return self.solutes.dynamic[0]

    @cached_property
    def discretised(self) -> Discretised:
        return discretise(self.solutes, self.mesh_spec.radial)

    @cached_property
    def places(self) -> dict[str, int]:
        return places_of(self.case)

    def _parameters(self) -> Array:
        knowns = [each | {at_start: 0.0, pace: 1.0} for each in self.case.knowns]
        values = {
            place: knowns[index][symbol] for (index, symbol), place in self.solutes.slots.items()
        }
        return np.array(list(values.values()))

    def _in_time(self) -> dict[int, Signal]:
        signals = dict(self.run.changes)
        if any(each.preload is not None for each in self.solutes.dynamic):
            signals[at_start.name] = Signal(np.zeros(2), np.array([1.0, 0.0]))
        if age.name in self.places:
            signals[age.name] = Signal(*[np.array([0.0, 2 * self.run.duration])] * 2)
        return {self.places[name]: signal for name, signal in signals.items()}

    def _resets(self) -> tuple[Reset, ...]:
        parts, found = self.case.parts, []
        for steps in zip(*(each.replacements for each in parts), strict=True):
            fresh = [
                _carried(run, step.concentration) for run, step in zip(parts, steps, strict=True)
            ]
            found.append(
                Reset(steps[0].time, steps[0].kept, (1 - steps[0].kept) * np.hstack(fresh))
            )
        return tuple(found)

    @cached_property
    def system(self) -> System:
        parts, parameters = self.case.parts, self._parameters()
        cells = chain(self.discretised.cell, self.mesh_spec.axial, self.run.vessels)
        initial = np.zeros((cells.cells, cells.cell.size))
        initial[:, cells.cell.carried :] = self.discretised.start(parameters)[0]
        inflows: list[Signal] = []
        for run, own in zip(parts, self.discretised.carried, strict=True):
            if run.feed is None:
                initial[:, own] = _carried(run, run.per_vessel[c_i.name])
            else:
                inflows += (
                    Signal(run.feed.times, each) for each in _carried(run, run.feed.values).T
                )
        return System(
            cells,
            parameters,
            initial if self.initial is None else self.initial,
            inflows=tuple(inflows),
            in_time=self._in_time(),
            by_cell={
                self.places[k]: each for k, each in self.run.bottles.items() if k in self.places
            },
            resets=self._resets(),
        )

    @cached_property
    def shares(self) -> Array:
        """Each cell's share of each contactor: (contactors, cells)."""
        axial = self.mesh_spec.axial
        return np.eye(self.run.vessels) if axial is None else axial.lengths[None]

    @cached_property
    def outlets(self) -> Array:
        """Each cell's weight in each measured concentration: (contactors, cells)."""
        axial = self.mesh_spec.axial
        return self.shares if axial is None else axial.outflow[None]

    @cached_property
    def delay(self) -> float:
        """How far the outlet's clock runs behind the inlet's, s."""
        return self.run.evaluate(self.model.contactor.hold_up) if self.model.delayed else 0.0

    def integrated(self) -> Trajectory:
        importance = (
            _INSIDE_A_BED / self.mesh_spec.forgetting if self.model.contactor.flows else 1.0
        )
        looks = np.concatenate(
            [np.append(each.check_times - self.delay, each.first_look) for each in self.case.parts]
        )
        control = StepControl(
            self.mesh_spec.step_tolerance,
            min(1e-5 * self.run.duration, 0.1 * looks[looks > 0].min()),
            self.outlets,
            self.shares,
            self.discretised.volumes * importance**2,
        )
        return integrate(self.system, self.run.duration, control)
