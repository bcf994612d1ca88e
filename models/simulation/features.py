"""The times at which to draw a solution, so that no peak or front falls between them."""

import numpy as np

from sorbeq.models.core import Array, Indices
from sorbeq.models.numerics.dae import followed
from sorbeq.models.simulation.settling import jumps_of
from sorbeq.models.simulation.solution import Solution

_SAMPLES = 4  # in each piece of a curve
_PEAK = 0.02  # of its own height, by which it stands out from the usual times on either side
_FRONT = 0.05  # of the curve's height, by which a straight line between those times misses it
_PULSE = 0.25  # of its height: more than a grid overshoots by at a jump
_LEAST_ERROR = 1e-5  # of c0
_FOLLOWED = 0.01  # of a feature's height


def _missed(times: Array, values: Array, usual: Indices, noise: float) -> list[Array]:
    """The times that one curve needs, among `times`; `usual` are the places of those it has."""
    interval = np.minimum(np.searchsorted(usual, np.arange(len(times)), "right"), len(usual) - 1)
    before, after = values[usual[interval - 1]], values[usual[interval]]
    beyond = np.maximum(values - np.maximum(before, after), np.minimum(before, after) - values)
    off_line = np.abs(values - np.interp(times, times[usual], values[usual]))
    hidden = (beyond > np.maximum(_PEAK * np.abs(values), noise)) | (
        off_line > max(_FRONT * np.abs(values).max(), noise)
    )
    spans = [slice(usual[end - 1], usual[end] + 1) for end in np.unique(interval[hidden])]
    return [
        followed(
            times[span], values[span], max(_FOLLOWED * np.abs(values[span]).max(), noise / 2)
        ).times
        for span in spans
    ]


def feature_times(solution: Solution, error: float) -> Array:
    """Those to add to the case's own. What is within the `error`, a share of c0, is no feature."""
    case, knots = solution.case, solution.knots
    if case.protocol.bottles:
        return np.zeros(0)
    # A jump that the protocol itself makes is no discovery: the lines start from either side of it.
    jumps = jumps_of(case) + knots[0]
    sides = np.append(jumps * (1 - 1e-12), jumps + 1e-12 * case.duration)
    usual = np.union1d(case.curve_times, sides[sides < case.duration])
    times = np.union1d(usual, np.linspace(knots[:-1], knots[1:], _SAMPLES, endpoint=False))
    places, found = np.searchsorted(times, usual), [np.zeros(0)]
    for curve in solution.curves:
        values = curve.concentration(times) / curve.component.c0
        if np.isfinite(values).all():  # a closed form may hold for a part of the run only
            found += _missed(times, values, places, 2 * max(error, _LEAST_ERROR))
    return np.setdiff1d(np.concatenate(found), case.curve_times)


def holds_a_pulse(solution: Solution, times: Array, others: Array) -> bool:
    """Whether a curve stands far out at one of `times`, from the `others` on either side."""
    after = np.searchsorted(others, times).clip(1, len(others) - 1)
    for curve in solution.curves if len(times) else ():
        values = curve.concentration(times)
        sides = np.array([curve.concentration(others[place]) for place in (after - 1, after)])
        beyond = np.maximum(values - sides.max(axis=0), sides.min(axis=0) - values)
        if beyond.max() > _PULSE * max(values.max(), sides.max(), _PEAK * curve.component.c0):
            return True
    return False
