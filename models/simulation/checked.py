"""Simulation of one case, with a checked grid."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sorbeq.models.case import Case, range_warnings
from sorbeq.models.core import SolverError
from sorbeq.models.numerics.nlp import SUCCEEDED, SolverReport, solve_equations
from sorbeq.models.simulation.breakthrough import doubt
from sorbeq.models.simulation.dynamic import DynamicSolution
from sorbeq.models.simulation.explicit import ExplicitCurve
from sorbeq.models.simulation.low_limits import for_its_limits
from sorbeq.models.simulation.refinement import COARSE_MARGIN, Refinement, fixed_axes, gap
from sorbeq.models.simulation.solution import Curve, Solution

_MASS_BALANCE_TOLERANCE = 1e-5
_BROKEN_MASS_BALANCE = 1e-2  # the scheme conserves on any grid, so round-off has taken over
_REMEDY = (
    "Check the parameters and their units for values far from physical ones, shorten the run, "
    "or remove any fixed grid."
)


@dataclass(frozen=True, eq=False)
class Simulation:
    solution: Solution
    error_estimate: float  # a fraction of c0
    ipopt: SolverReport | None = None

    def __post_init__(self) -> None:
        imbalance = np.max([curve.mass_balance_error for curve in self.curves])
        if not imbalance < _BROKEN_MASS_BALANCE:
            raise SolverError(f"the mass balance is out by {imbalance:.1e}")
        formulas = (curve for curve in self.curves if isinstance(curve, ExplicitCurve))
        if not all(
            np.isfinite(curve.formula(self.case.curve_times[:1])).all() for curve in formulas
        ):
            raise SolverError("the model gives no number")

    @property
    def case(self) -> Case:
        return self.solution.case

    @cached_property
    def curves(self) -> Sequence[Curve]:
        return self.solution.curves

    @property
    def time_elements(self) -> int:
        return (
            self.solution.trajectory.mesh.elements
            if isinstance(self.solution, DynamicSolution)
            else 0
        )

    @property
    def solver(self) -> SolverReport:
        marched = SolverReport("integrator", SUCCEEDED, self.time_elements, self.solution.size)
        return self.ipopt or marched

    def _of_solute(self, curve: Curve) -> list[str]:
        component, case = curve.component, self.case
        found = [*component.warnings, *range_warnings(case, component)]
        if isinstance(curve, ExplicitCurve) and (curve.concentration(case.check_times) < 0).any():
            found.append(
                "the curve falls below zero: the model takes up more than the liquid holds."
            )
        if (imbalance := curve.mass_balance_error) > _MASS_BALANCE_TOLERANCE:
            found.append(
                f"the mass balance is out by {imbalance:.1e}. Tighten the grid's tolerance."
            )
        found += [doubt(limit / component.c0, self.error_estimate) for limit in component.limits]
        return [text for text in found if text]

    def warnings(self) -> list[str]:
        case, found = self.case, []
        by_solute = {curve.component.label: self._of_solute(curve) for curve in self.curves}
        first, *others = by_solute.values()
        shared = [text for text in first if all(text in texts for texts in others)]
        if self.error_estimate > case.grid.tolerance:
            remedy = (
                "Refine the grid that the study fixes, or leave the choice to sorbeq."
                if fixed_axes(case)
                else "A finer grid would be too large; check the parameters, or shorten the run."
            )
            found.append(
                f"the curve may be wrong by {self.error_estimate:.1e} of c0; "
                f"{case.grid.tolerance:g} was not reached. {remedy}"
            )
        return [f"{case.name}: {text}" for text in found + shared] + [
            f"{label}: {text}"
            for label, texts in by_solute.items()
            for text in texts
            if text not in shared
        ]


@contextmanager
def advising(remedy: str, subject: str) -> Iterator[None]:
    """Complete the message of a `SolverError` with what failed and what to try."""
    try:
        yield
    except SolverError as error:
        raise SolverError(f"{subject}: {error}. {remedy}".rstrip()) from None
    except ArithmeticError:
        raise SolverError(
            f"{subject}: its scales are beyond a computer's numbers. {remedy}"
        ) from None


def checked_simulation(case: Case, refinement: Refinement | None = None) -> Simulation:
    """The finer of two solutions, or the one on the grid that the user fixed."""
    refinement = refinement or Refinement(case)
    if fixed_axes(case):
        pair = refinement.until(case.grid.tolerance / COARSE_MARGIN)
        return Simulation(pair.coarse, COARSE_MARGIN * pair.gap)
    pair = refinement.until(case.grid.tolerance)
    return Simulation(pair.fine, pair.gap)


def in_ipopt(simulation: Simulation, backend: str) -> Simulation:
    """The same grid, solved as the collocation NLP."""
    start = simulation.solution
    if not isinstance(start, DynamicSolution):
        return simulation
    trajectory, outcome = solve_equations(start.problem.system, start.trajectory, backend)
    solution = DynamicSolution(start.problem, trajectory)
    return Simulation(solution, simulation.error_estimate + gap(start, solution), outcome)


def simulate_all(cases: Iterable[Case], backend: str | None = None) -> dict[str, Simulation]:
    """By the integrator; with a `backend`, as the collocation NLP."""
    simulations = {}
    for case in cases:
        with advising(_REMEDY, f"experiment {case.name!r} could not be simulated"):
            simulation = checked_simulation(for_its_limits(case))
            simulations[case.name] = in_ipopt(simulation, backend) if backend else simulation
    return simulations
