"""One step to the optimum: the NLP about a plant that has been run.

Its variables are the logarithms of the sizes and of the service time. The figures of the plant are
exact. The states are eliminated, and each limit is a quadratic with its exact derivatives.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from sorbeq.flowsheets.design.operation import PEAK_MARGIN
from sorbeq.flowsheets.design.response import Response
from sorbeq.flowsheets.design.run import Run
from sorbeq.models.core import Array
from sorbeq.models.numerics.nlp import SolverReport, SymbolicNlp, ipopt

ACTIVE = 1e-4  # a multiplier: the objective's relative change for a relative change of the bound
_LONGEST_STRETCH = 1.5  # of the service time's logarithm, which nothing else may hold


@dataclass(frozen=True, eq=False)
class Step:
    coordinates: Array
    multipliers: Array  # of each limit, then of each bound
    solver: SolverReport
    converged: bool
    by_end: bool  # whether the end of the service holds the design
    by_peak: bool  # and whether a reading before that does


def step_from(run: Run, reach: float, backend: str) -> Step:
    """The optimum with no size's logarithm more than `reach` from the run's."""
    duty, here = run.duty, np.append(run.sizes, np.log(run.time))
    read = len(run.ends) or run.peaks
    conditions = Response(run, duty.values_at(run.sizes)).conditions(curved=True) if read else []
    timed = np.array([condition.timed for condition in conditions], bool)
    x = ca.SX.sym("x", len(here))
    change, margin = x[:-1] - run.sizes, 0.0 if duty.is_dose else PEAK_MARGIN

    def logarithm(name: str) -> ca.SX:
        return ca.log(ca.SX(duty.evaluate(duty.figures[name][0], ca.exp(x), about=run.time)))

    rows = []
    for own in conditions:
        level = own.value + ca.dot(own.slopes, change) + ca.bilin(own.curvature, change) / 2
        rows.append(x[-1] - level if own.timed else level + margin)
    rows += [bound.sign * (logarithm(bound.figure) - np.log(bound.value)) for bound in duty.bounds]
    nlp = SymbolicNlp(x, logarithm(duty.options.minimize), ca.vertcat(*rows))

    nlp.start, nlp.limits = here, (np.full(len(rows), -np.inf), np.zeros(len(rows)))
    room = np.append(np.full(len(run.sizes), reach), _LONGEST_STRETCH * timed.any())
    nlp.lower, nlp.upper = here - room, here + room
    jacobian = np.zeros((len(rows), len(here)))
    jacobian[nlp.jacobian_pattern] = nlp.jacobian(here)
    near = nlp.constraints(here) > -0.01
    estimate = -np.linalg.lstsq(jacobian[near].T, nlp.gradient(here))[0]
    nlp.multipliers[near] = np.maximum(estimate, 0.0)
    found = ipopt.attempt(nlp, backend)

    of_conditions, of_bounds = np.split(found.multipliers, [len(conditions)])
    of_limits = np.zeros(len(duty.criterion.limits))
    for own, multiplier in zip(conditions, of_conditions, strict=True):
        of_limits += multiplier * own.by_limits * (1 if own.timed else -1)
    holding = of_conditions > ACTIVE
    return Step(
        found.x,
        np.append(of_limits, of_bounds),
        found.report,
        found.converged,
        bool(holding[timed].any()),
        bool(holding[~timed].any()),
    )
