"""The moments after the start or a jump, when the loaded skin is too thin for the usual grid.

The error check leaves them out, unless a figure is read there.
"""

import numpy as np

from sorbeq.models.case import Case
from sorbeq.models.core import Array, Mask
from sorbeq.models.simulation.solution import Solution

_SETTLING = 5e-4  # of the duration
_PASSAGES = 2.0  # of the liquid through a bed, for which a grid smears a jump that travels with it
_AT_ONCE = 1e-6  # of a passage


def jumps_of(case: Case) -> Array:
    """The start, and the times at which the liquid, its feed or its flow changes at once."""
    feeds = (component.supply.feed for component in case.components)
    signals = filter(None, (*feeds, *case.protocol.changes.values()))
    jumps = np.concatenate([case.protocol.stages[:-1], *(signal.jumps() for signal in signals)])
    return np.unique(jumps[(jumps >= 0) & (jumps < case.duration)])


def settling_time(case: Case) -> float:
    return min(_SETTLING * case.duration, case.soonest)


def since_jump(solution: Solution, times: Array) -> Array:
    """How long after the last jump's arrival each time is; not above zero before the first."""
    arrivals = jumps_of(solution.case) + solution.knots[0]
    return np.asarray(times - arrivals[np.maximum(np.searchsorted(arrivals, times) - 1, 0)])


def _passage(solution: Solution) -> float:
    return solution.case.hold_up if solution.case.contactor.is_bed else 0.0


def smeared_for(solution: Solution) -> float:
    """The time after a jump that no grid resolves. A delayed bed carries its jumps exactly."""
    return 0.0 if solution.knots[0] else _PASSAGES * _passage(solution)


def _checked_from(case: Case) -> float:
    """A vessel's own times crowd after each filling, and are checked."""
    return min(settling_time(case), np.inf if case.contactor.is_bed else case.first_look)


def unchecked(solution: Solution, times: Array) -> Mask:
    """The times at which the error estimate does not hold."""
    case = solution.case
    if not case.model_set.dynamic or case.protocol.bottles:
        return np.zeros(len(times), bool)
    since, until = since_jump(solution, times), _checked_from(case)
    return np.asarray((since > _AT_ONCE * _passage(solution)) & (since < until * (1 - 1e-6)))


def settling_spans(solution: Solution) -> Array:
    """Times that cover those moments: (jumps, times)."""
    case, shares = solution.case, np.array([1e-9, 0.01, 0.1, 0.3, 1.0])
    times = jumps_of(case)[:, None] + solution.knots[0] + shares * _checked_from(case)
    return np.asarray(np.minimum(times, case.duration))
