"""The uncertainty of figures that have no sensitivities, by differences."""

from collections.abc import Callable, Sequence

import numpy as np

from sorbeq.estimation.problem import Estimates, stretched, unit_step, unstretched
from sorbeq.estimation.uncertainty.prediction import places_in
from sorbeq.models.case import Case
from sorbeq.models.core import Array

_LONGEST_STEP = 0.2  # in a parameter's logarithm
_SHORTEST_STEP = 0.01  # in standard deviations
_NEGLIGIBLE = 0.01  # of a figure


def relative_deviations(
    figures: Callable[[list[Case]], Array], cases: Sequence[Case], estimates: Estimates
) -> Array | None:
    """The standard deviation of each figure over itself; None if no estimate is used in the cases.

    The steps are about one standard deviation along each axis of the estimates' correlation. So
    the solver's own error hardly counts, however strongly the estimates are correlated.
    """
    places = [places_in(case, estimates) for case in cases]
    items = {index: estimates.items[index] for own in places for index in own.values()}
    items = {index: item for index, item in items.items() if unit_step(item.value, item.domain)}
    if not items or estimates.spread is None:
        return None
    units = np.array([unit_step(item.value, item.domain) for item in items.values()])
    spread = np.array(estimates.spread)[np.ix_(list(items), list(items))] / np.outer(units, units)
    longest = _LONGEST_STEP * np.array(
        [abs(item.value) or 1.0 if item.domain == "real" else 1.0 for item in items.values()]
    )
    scales = np.where(np.diag(spread) > 0, np.sqrt(np.abs(np.diag(spread))), longest)
    variances, axes = np.linalg.eigh(spread / np.outer(scales, scales))
    steps = axes.T * scales * np.sqrt(np.maximum(variances, _SHORTEST_STEP**2))[:, None]
    steps /= np.maximum(np.abs(steps / longest).max(axis=1, keepdims=True), 1.0)

    def after(step: Array) -> Array:
        values = {
            index: unstretched(stretched(item.value, item.domain) + change, item.domain)
            for (index, item), change in zip(items.items(), step, strict=True)
        }
        return figures(
            [
                case.with_values(
                    {key: values[index] for key, index in own.items() if index in values}
                )
                for case, own in zip(cases, places, strict=True)
            ]
        )

    up, down = (np.array([after(sign * step) for step in steps]) for sign in (1, -1))
    with np.errstate(all="ignore"):
        changes = np.where(up == down, 0.0, np.log(up / down) / 2)
    slopes = (np.linalg.inv(steps) @ changes).T / units
    return estimates.deviations(slopes, list(items), _NEGLIGIBLE)
