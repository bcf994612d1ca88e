"""Limits far below the feed, for which a tolerance in shares of the feed is too coarse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sorbeq.models.case import Case, Component
from sorbeq.models.core import Array

RESOLUTION = 0.01  # of the limit itself
LOWEST_RESOLVED, _ORDINARY = 1e-4, 0.0499  # shares of the feed


def resolving(case: Case, levels: Sequence[float]) -> Case:
    """With each solute's outlet to be checked near its level (kg/m3), where that is a low one."""
    components = tuple(
        replace(own, low_limit=max(level, LOWEST_RESOLVED * own.c0))
        if level < _ORDINARY * own.c0
        else own
        for own, level in zip(case.components, levels, strict=True)
    )
    return replace(case, components=components)


def within_margin(case: Case, margin: float) -> Case:
    """With a tolerance well inside this share of the feed."""
    tolerance = min(case.grid.tolerance, max(margin / 20, 1e-6))
    return replace(case, grid=case.grid.model_copy(update={"tolerance": tolerance}))


def for_its_limits(case: Case) -> Case:
    """To resolve a column's own `limits`, unless the study has chosen the grid or its tolerance."""
    if case.grid.model_fields_set or not case.model_set.dynamic:
        return case
    levels = [
        min((level for level in own.limits if level >= LOWEST_RESOLVED * own.c0), default=np.inf)
        for own in case.components
    ]
    share = min(level / own.c0 for level, own in zip(levels, case.components, strict=True))
    return within_margin(resolving(case, levels), share) if share < _ORDINARY else case


def magnified(concentrations: Array, component: Component, tolerance: float) -> Array:
    """On a scale on which `tolerance` is `RESOLUTION` of the low limit; empty if there is none.

    Above the limit the scale is logarithmic, so a front cannot pass it unseen between two looks.
    """
    if component.low_limit is None:
        return np.zeros(0)
    return np.asarray(
        np.sqrt(2) * np.arcsinh(concentrations / component.low_limit) * tolerance / RESOLUTION
    )
