"""Beds in lead-lag or in parallel, run from one changeout to the next.

Only the outlets and the books are kept, so a long calendar takes no more memory than one cycle.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sorbeq.flowsheets.trains.criterion import Breach, Criterion
from sorbeq.flowsheets.trains.effluent import Effluent
from sorbeq.flowsheets.trains.rotation import rotated, train_of
from sorbeq.flowsheets.trains.service import first_horizon
from sorbeq.models.case import Case
from sorbeq.models.core import Array, SolverError, report
from sorbeq.models.discretisation import MeshSpec, Problem
from sorbeq.models.numerics.dae import Integration, integrate
from sorbeq.models.numerics.grids import STAGES, TimeMesh, Trajectory
from sorbeq.models.simulation import DynamicSolution, velocity_in_time

_FLUSHING = 2.0  # hold-ups, after which the clean water of a new bed has left
_FEWEST_STEPS, _MOST_STEPS = 8, 200  # between two looks at the effluent


def is_steady(bed: Case) -> bool:
    """Whether its feed and flow are constant, so that cycles come to repeat."""
    return not bed.protocol.changes and all(own.supply.is_steady for own in bed.components)


def at_cycle_end(effluent: Effluent, window: float, beds: int = 1) -> Effluent:
    """By the length of a cycle: the mean over `window` at its end, if all cycles are alike.

    `effluent` is of one cycle; or of the whole life of each of `beds` evenly staggered ones.
    """

    def levels(lengths: Array) -> Array:
        lengths = np.maximum(lengths, 1e-9)
        ages = np.outer(np.arange(1, beds + 1), lengths).ravel()
        if not window:
            return np.asarray(effluent.concentrations(ages).reshape(-1, beds, len(lengths)).mean(1))
        whole = effluent.means(beds * lengths, np.inf)
        if window == np.inf:
            return whole
        rest = window % lengths  # beyond whole cycles
        tail = effluent.means(ages, np.tile(rest, beds)).reshape(-1, beds, len(lengths)).mean(1)
        return np.asarray(whole + rest / window * (tail - whole))

    return Effluent(effluent.edges / beds, levels)


@dataclass(frozen=True, eq=False)
class Plant:
    """Like beds, and when the oldest is changed."""

    bed: Case
    beds: int
    criterion: Criterion
    parallel: bool = False
    monitored: int | None = None  # the place of the bed whose outlet is judged, if not the train's
    action_level: float = 1.0  # the share of a limit at which that is done

    @property
    def in_series(self) -> int:
        return 1 if self.parallel else self.beds

    @cached_property
    def span(self) -> float:
        """The order of the time to the first changeout."""
        filled = first_horizon(self.bed, self.criterion.reachable(self.bed)).duration
        return min(self.in_series * filled, np.inf if is_steady(self.bed) else self.bed.duration)

    @cached_property
    def flushing(self) -> float:
        return _FLUSHING * self.in_series * self.bed.hold_up

    @cached_property
    def _unchanged(self) -> Case:
        train = train_of(self.bed, self.beds, parallel=self.parallel).lasting(self.span)
        return replace(train, scales=train.competition_scales)

    def mean_step(self, marks: Array) -> float:
        """From one changeout's mark to the next, without the bias of a start with all beds new."""
        if self.parallel and len(marks):
            lives = marks - np.append(np.zeros(self.beds), marks)[: len(marks)]
            return float(lives.mean() / self.beds)
        steps = np.diff(marks, prepend=0.0)[self.beds > 1 :]
        return float(steps.mean()) if len(steps) else np.nan

    def case(self, changeouts: Iterable[float] = ()) -> Case:
        return rotated(self._unchanged, changeouts=tuple(changeouts))


@dataclass(frozen=True, eq=False)
class Changeout:
    """Arrays are by solute. Amounts are in kg per volume of the whole train."""

    breach: Breach
    outlet: Array  # of the spent bed, kg/m3
    loading: Array  # of the spent bed, kg/kg
    discarded: Array  # with it
    left: Array  # in the others
    fed: Array  # since the start

    @property
    def time(self) -> float:
        return self.breach.time


class Calendar:
    """A plant's history on one mesh. It grows as `run` is iterated."""

    def __init__(self, plant: Plant, mesh_spec: MeshSpec) -> None:
        self.plant, self.mesh_spec = plant, mesh_spec
        self.changeouts: list[Changeout] = []
        problem = Problem(plant.case(), mesh_spec)
        self._control, self._places = problem.control, problem.discretised.carried
        self._scales = np.array([own.c0 for own in plant.bed.components])
        self._states = problem.system.initial
        self._edges, self._restarts = np.zeros(1), np.zeros(1)
        self._outlets = np.zeros((1, plant.beds, len(self._scales)))
        # By solute, in a changeout's units. What is gone has passed, decayed or been discarded.
        self.fed, self.gone, self.held, self.preloaded = np.zeros((4, len(self._scales)))

    @property
    def end(self) -> float:
        return float(self._edges[-1])

    @property
    def times(self) -> Array:
        return np.array([changeout.time for changeout in self.changeouts])

    @property
    def mass_balance_errors(self) -> Array:
        """For each solute, as a share of what was supplied."""
        supplied = self.preloaded + self.fed
        return np.asarray(
            np.abs(supplied - self.gone - self.held) / np.where(supplied, supplied, 1)
        )

    def effluent(self, place: int | None = None) -> Effluent:
        """Of the bed at this place, 0 being the oldest; or of the train. 0 while nothing flows."""
        mesh, flow = TimeMesh(self._edges, self._restarts), velocity_in_time(self.plant.bed)
        if place is None and self.plant.parallel:
            levels = self._outlets.mean(axis=1)
        else:
            levels = self._outlets[:, -1 if place is None else place]
        return Effluent(
            mesh.edges, lambda times: (mesh.reader(times) @ levels).T * (flow(times) > 0), flow
        )

    def flushed(self, times: Array) -> Array:
        """Those at which the water that stood in a new bed has left it."""
        starts = np.append(0.0, self.times)
        since = times - starts[np.maximum(np.searchsorted(starts, times) - 1, 0)]
        return np.asarray(times[(since >= self.plant.flushing) | np.isin(times, starts)])

    def _note(self, problem: Problem, part: Trajectory) -> None:
        """Its outlets replace any that were noted for its time."""
        kept = int(np.searchsorted(self._edges, part.mesh.edges[0]))
        liquid = part.states[1:, :, [own.start for own in self._places]]
        self._edges = np.append(self._edges[:kept], part.mesh.edges)
        self._outlets = np.concatenate(
            [self._outlets[: STAGES * kept + 1], problem.bed_outlets @ liquid * self._scales]
        )
        self._restarts = part.mesh.restarts

    def _book(self, problem: Problem, part: Trajectory) -> DynamicSolution:
        solution = DynamicSolution(problem, part)
        fed, gone = np.array([curve.ledger() for curve in solution.curves])[..., -1].T
        held = np.array([curve.inventory.sum(axis=1) for curve in solution.curves])
        self.preloaded = self.preloaded if part.mesh.edges[0] else held[:, 0]
        self.fed, self.gone, self.held = self.fed + fed, self.gone + gone, held[:, -1]
        self._states = part.states[-1]
        return solution

    def _due(self, began: float, after: float) -> Breach | None:
        """The first changeout past `after`, in the cycle that `began` then."""
        plant, water = self.plant, self.effluent(self.plant.monitored)
        limits = [
            replace(own, value=plant.action_level * own.value) for own in plant.criterion.limits
        ]
        mean, instant = replace(plant.criterion, limits=tuple(limits)), Criterion(tuple(limits))
        if after >= water.end:
            return None
        if not mean.averaged:
            return instant.first(water, after)
        if is_steady(plant.bed):
            found = instant.first(at_cycle_end(water.since(began), mean.window), after - began)
            return found and replace(found, time=began + found.time)
        # A mean that past water holds up is no reason to discard a bed that meets the limit now.
        breaches, looks = [], mean.looks(water, after)
        for limit in limits:
            both = [replace(own, limits=(limit,)) for own in (mean, instant)]
            over = np.min([own.history(water, looks)[0] for own in both], axis=0) >= 1
            if over.any():
                since = looks[over.argmax() - 1] if over.argmax() else after
                crossings = filter(None, (own.first(water, since) for own in both))
                breaches.append(max(crossings, key=lambda breach: breach.time))
        return min(breaches, key=lambda breach: breach.time, default=None)

    def _cycle(self, end: float) -> Changeout | None:
        """Run on to the next changeout; or to `end`, if there is none."""
        began, steps = self.end, 0
        problem = Problem(self.plant.case(self.times.tolist()), self.mesh_spec)
        integration = Integration(problem.system, end, self._control, (began, self._states))
        while self.end < end:
            part = integration.advance(min(_FEWEST_STEPS + steps // 4, _MOST_STEPS))
            self._note(problem, part)
            edges, steps = part.mesh.edges, steps + part.mesh.elements
            if breach := self._due(began, max(edges[0], began + self.plant.flushing)):
                return self._changeout(problem, part, breach)
            self._book(problem, part)
        return None

    def _changeout(self, problem: Problem, part: Trajectory, breach: Breach) -> Changeout:
        """The element of `part` in which it falls is solved again, to end on it."""
        whole = max(int(np.searchsorted(part.mesh.edges, breach.time)) - 1, 0)
        past = Trajectory(part.mesh.window(0, whole), part.states[: STAGES * whole + 1])
        control = replace(self._control, first_step=breach.time - past.mesh.edges[-1])
        part = integrate(problem.system, breach.time, control, past)
        self._note(problem, part)
        curves, now = self._book(problem, part).curves, np.array([breach.time])
        held = np.array([own.inventory[-1].reshape(self.plant.beds, -1).sum(1) for own in curves])
        shares = np.split(problem.shares[0], self.plant.beds)[0]
        loadings = [own.node_loadings(now)[0, : len(shares)].sum(axis=1) for own in curves]
        return Changeout(
            breach,
            self._outlets[-1, 0],
            np.array(loadings) @ shares / shares.sum(),
            held[:, 0],
            held[:, 1:].sum(axis=1),
            self.fed,
        )

    def run(self, end: float) -> Iterator[Changeout]:
        """Each changeout before `end`, as it is found."""
        plant, clean = (
            self.plant,
            all(own.preload is None for own in self.plant.bed.model_set.dynamic),
        )
        new_beds = plant.beds if clean else 1  # those that have only been flushed
        while True:
            report(f"changeout {len(self.changeouts) + 1} on {self.mesh_spec.nodes} nodes a bed")
            began = self.end
            if (changeout := self._cycle(end)) is None:
                return
            at_once = changeout.time <= (began + plant.flushing) * (1 + 1e-9)
            if at_once and new_beds >= plant.beds and (clean or self.changeouts):
                raise leaking(plant.bed, changeout.breach, self.effluent(plant.monitored))
            new_beds = new_beds + 1 if at_once and (clean or self.changeouts) else 1
            self.changeouts.append(changeout)
            yield changeout


class LeakError(SolverError):
    """New carbon lets too much through."""


def leaking(bed: Case, breach: Breach, effluent: Effluent) -> LeakError:
    limit, component = breach.limit, bed.components[breach.member]
    share = Criterion((limit,)).readings(effluent, breach.time)[0]
    unit, size = component.data.unit if limit.unit else ("", 1.0)
    bound = f"{limit.value / size:.4g} {unit}".strip()
    return LeakError(
        f"{limit.name} cannot be met: at most {bound} is asked for, but so much {component.solute} "
        f"passes even new carbon that there is {share * limit.value / size:.3g}. Use longer beds "
        "or a lower flow, or relax the limit"
    )
