"""A plant of given sizes, run until its limits end its service."""

from dataclasses import dataclass, field

import numpy as np

from sorbeq.flowsheets.design.problem import DesignProblem
from sorbeq.flowsheets.trains import first_horizon, long_enough, train_of
from sorbeq.models.case import Case
from sorbeq.models.core import Array, Indices
from sorbeq.models.discretisation import MeshSpec, first_mesh, rough_mesh
from sorbeq.models.simulation import (
    DynamicSolution,
    Simulation,
    Solution,
    checked_simulation,
    solve,
)

PEAK_MARGIN = 2e-3  # of a limit: a peak that only touched it would end the service
_WATCHED_FROM = 0.7  # of a limit
_MOST_PEAKS = 8


@dataclass(frozen=True)
class Peak:
    time: float
    limit: int  # its place among the criterion's
    reading: float


@dataclass(frozen=True, eq=False)
class Run:
    """`ends` are the times at which a limit is reached; `weights` make the service time of them.

    A bed's end is the one near the time that is wanted of it. The effluent may pass a limit at one
    of the `peaks` before that, and then the bed is `spent` sooner.
    """

    duty: DesignProblem
    sizes: Array  # their logarithms
    solution: DynamicSolution  # where the limits are judged
    time: float
    spent: float
    ends: Array = field(default_factory=lambda: np.zeros(0))
    weights: Array = field(default_factory=lambda: np.ones(1))
    peaks: tuple[Peak, ...] = ()
    simulation: Simulation | None = None  # if its grid was checked

    @property
    def coordinates(self) -> Array:
        return np.append(self.sizes, np.log(max(self.spent, 1e-30)))

    @property
    def causes(self) -> Indices:
        """The limit that is reached at each end."""
        return np.asarray(self.duty.criterion.history(self.solution, self.ends).argmax(axis=0))

    @property
    def leaks(self) -> bool:
        """Whether the first water through it is over a limit."""
        duty = self.duty
        return not duty.is_dose and self.spent < 1.5 * duty.in_series * self.solution.case.hold_up


def _peaks(times: Array, readings: Array) -> tuple[Peak, ...]:
    """The highest of those from which a reading falls again within `times`."""
    lowest_later = np.minimum.accumulate(readings[:, ::-1], axis=1)[:, ::-1]
    steps = np.diff(readings, prepend=-np.inf, append=np.inf)
    tops = (steps[:, :-1] > 0) & (steps[:, 1:] <= 0) & (readings > _WATCHED_FROM)
    found = [
        Peak(times[look], limit, readings[limit, look])
        for limit, look in np.argwhere(tops & (readings > lowest_later + PEAK_MARGIN))
    ]
    return tuple(sorted(found, key=lambda peak: -peak.reading)[:_MOST_PEAKS])


def _rough_mesh(duty: DesignProblem, case: Case) -> MeshSpec:
    return rough_mesh(case) if min(duty.criterion.shares(case)) > 0.02 else first_mesh(case)


def _without_changeouts(
    duty: DesignProblem, sizes: Array, expected: float | None, checked: bool
) -> Run:
    """One bed, or several in series that are all replaced at once."""
    criterion, case, simulations = duty.criterion, duty.case_at(sizes), list[Simulation]()
    horizon = duty.in_series * first_horizon(case, criterion.reachable(case)).duration
    case = case.lasting((1.5 if checked else 1.3) * expected if expected else horizon)
    case = train_of(case, duty.in_series) if duty.in_series > 1 else case
    wanted = duty.options.service_time if duty.options.minimize == "length" else None
    until = (wanted or expected or 0.0) if checked else 0.0

    def solved(longer: Case) -> Solution:
        if not checked:
            return solve(longer, _rough_mesh(duty, longer))
        simulations.append(checked_simulation(longer))
        return simulations[-1].solution

    def end_of(solution: Solution) -> float | None:
        times = criterion.looks(solution)
        times = times[times <= until]
        within = times[criterion.history(solution, times).max(axis=0) < 1] if len(times) else times
        end = criterion.time(solution, after=within.max(initial=0.0))
        # After a passing spill the water may never reach the limit, however long one waits.
        if end is None and wanted and solution.case.duration > 2 * max(wanted, duty.case.duration):
            return solution.case.duration if duty.varies else None
        return end

    solution, end = long_enough(case, solved, end_of)
    assert isinstance(solution, DynamicSolution)
    times = criterion.looks(solution)
    times = np.append(times[times < end], end)
    peaks = _peaks(times, criterion.history(solution, times))
    first = criterion.time(solution)
    return Run(
        duty,
        sizes,
        solution,
        end,
        end if first is None else first,
        np.array([end] if end < solution.case.duration else []),
        peaks=tuple(peak for peak in peaks if peak.time <= until),
        simulation=simulations[-1] if checked else None,
    )


def _dosed(duty: DesignProblem, sizes: Array, checked: bool) -> Run:
    case = duty.case_at(sizes)
    simulation = checked_simulation(case) if checked else None
    solution = simulation.solution if simulation else solve(case, first_mesh(case))
    assert isinstance(solution, DynamicSolution)
    readings = duty.criterion.readings(solution, case.duration)
    peaks = tuple(
        Peak(case.duration, limit, reading)
        for limit, reading in enumerate(readings)
        if reading > _WATCHED_FROM
    )
    return Run(
        duty, sizes, solution, case.duration, case.duration, peaks=peaks, simulation=simulation
    )


def operated(duty: DesignProblem, sizes: Array, expected: float | None, *, checked: bool) -> Run:
    """On a rough grid, or on a `checked` one. The service time is `expected` to be about this."""
    if duty.is_dose:
        return _dosed(duty, sizes, checked)
    return _without_changeouts(duty, sizes, expected, checked)
