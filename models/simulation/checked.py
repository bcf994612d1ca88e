"""Simulation of one run, with a checked grid."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from sorbeq.models.case import Case, range_warnings
from sorbeq.models.core import SolverError
from sorbeq.models.discretisation import NO_GRID
from sorbeq.models.numerics.nlp import SUCCEEDED, SolverReport, solve_equations
from sorbeq.models.simulation.breakthrough import doubt
from sorbeq.models.simulation.dynamic import DynamicSolution
from sorbeq.models.simulation.refinement import COARSE_MARGIN, Refinement, fixed_axes, gap
from sorbeq.models.simulation.solution import Solution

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
        imbalance = np.max([each.mass_balance_error for each in self.solution.parts])
        if not imbalance < _BROKEN_MASS_BALANCE:
            raise SolverError(f"the mass balance is out by {imbalance:.1e}")
        if (
            self.solution.mesh_spec == NO_GRID
            and not np.isfinite(
                self.solution.curve_block(self.solution.run.curve_times[:1], ()).predictions
            ).all()
        ):
            raise SolverError("the model gives no number")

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

    def _of_solute(self, solution: Solution) -> list[str]:
        run = solution.run
        found = [*run.warnings, *range_warnings(run)]
        if solution.mesh_spec == NO_GRID and (solution.concentration(run.check_times) < 0).any():
            found.append(
                "the curve falls below zero: the model takes up more than the liquid holds."
            )
        if (imbalance := solution.mass_balance_error) > _MASS_BALANCE_TOLERANCE:
            found.append(
                f"the mass balance is out by {imbalance:.1e}. Tighten the grid's tolerance."
            )
        found += [doubt(limit / run.c0, self.error_estimate) for limit in run.limits]
        return [each for each in found if each]

    def warnings(self) -> list[str]:
        run, parts = self.solution.case, self.solution.parts
        each_one = [self._of_solute(each) for each in parts]
        found = []
        shared = [warning for warning in each_one[0] if all(warning in each for each in each_one)]
        own = [
            f"{part.run.label}: {warning}"
            for part, warnings in zip(parts, each_one, strict=True)
            for warning in warnings
            if warning not in shared
        ]
        if self.error_estimate > run.grid.tolerance:
            remedy = (
                "Refine the grid that the study fixes, or leave the choice to sorbeq."
                if fixed_axes(run)
                else "A finer grid would be too large; check the parameters, or shorten the run."
            )
            found.append(
                f"the curve may be wrong by {self.error_estimate:.1e} of c0; "
                f"{run.grid.tolerance:g} was not reached. {remedy}"
            )
        return [f"{run.name}: {warning}" for warning in found + shared] + own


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


def simulate_run(refinement: Refinement) -> Simulation:
    """Report the finer of two solutions, or the one on the grid that the user fixed."""
    run = refinement.run
    if fixed_axes(run):
        pair = refinement.until(run.grid.tolerance / COARSE_MARGIN)
        return Simulation(pair.coarse, COARSE_MARGIN * pair.gap)
    pair = refinement.until(run.grid.tolerance)
    return Simulation(pair.fine, pair.gap)


def in_ipopt(simulation: Simulation, backend: str) -> Simulation:
    """The same grid, solved as the collocation NLP."""
    start = simulation.solution
    if not isinstance(start, DynamicSolution):
        return simulation
    trajectory, outcome = solve_equations(start.problem.system, start.trajectory, backend)
    solution = replace(start, trajectory=trajectory)
    return Simulation(solution, simulation.error_estimate + gap(start, solution), outcome)


def simulate_all(runs: Iterable[Case], backend: str | None = None) -> dict[str, Simulation]:
    """By the integrator; with a `backend`, as the collocation NLP."""
    simulations = {}
    for run in runs:
        with advising(_REMEDY, f"experiment {run.name!r} could not be simulated"):
            simulation = simulate_run(Refinement(run))
            simulations[run.name] = in_ipopt(simulation, backend) if backend else simulation
    return simulations
