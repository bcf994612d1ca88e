"""Whether a prediction lies far outside the experiments that its values were fitted to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sorbeq.models.case import Spans
from sorbeq.models.core import units
from sorbeq.models.physics import L, u
from sorbeq.models.simulation.breakthrough import service_time
from sorbeq.models.simulation.solution import Curve
from sorbeq.models.symbolic import R

_SPENT = 0.95  # of a steady feed
_STILL = 0.01  # of c0


class _Condition(NamedTuple):
    what: str
    among: str  # the fitted experiments with which it is compared
    far: float  # a factor
    unit: tuple[str, float] | None = None


# A bed is compared with a vessel only in what a particle feels alike in both.
_CONDITIONS = {
    "concentration": _Condition("concentration", "experiments", 5),
    "particle_diameter": _Condition("particle size", "experiments", 1.5, ("mm", 1e-3)),
    "contact_time": _Condition("contact time", "columns", 2.5),
    "velocity": _Condition("velocity", "columns", 2.5, ("m/h", 1 / 3600)),
    "bed_duration": _Condition("duration", "columns", 3),
    "vessel_duration": _Condition("duration", "vessels", 3),
}


def _spans(curve: Curve, duration: float) -> dict[str, tuple[float, float]]:
    """The least and the most of each condition, in a run of this length."""
    case, component = curve.case, curve.component
    values, c0 = case.conditions, component.c0
    if case.contactor.is_bed:
        levels = c0, c0
        own = {"bed_duration": duration}
        if u.name in values:
            own |= {"velocity": values[u.name], "contact_time": values[L.name] / values[u.name]}
    else:
        times = case.curve_times if case.protocol.bottles else np.array([duration])
        left = np.nan_to_num(curve.concentration(times), nan=c0)
        if component.model.at_rest:  # the carbon knows nothing of what the bottles began with
            return {"concentration": (float(left.min()), float(left.max()))}
        levels, own = (
            (max(min(float(left.min()), c0), _STILL * c0), c0),
            {"vessel_duration": duration},
        )
    own |= {"particle_diameter": 2 * values[R.name]} if R.name in values else {}
    return {"concentration": levels} | {key: (value, value) for key, value in own.items()}


def measured_spans(curve: Curve) -> Spans:
    """Of a fitted run, as far as its fitted data reach."""
    series = (component.data for component in curve.case.components)
    return _spans(curve, float(max(data.times[data.used].max(initial=0.0) for data in series)))


def joined(*spans: Spans) -> dict[str, tuple[float, float]]:
    ends = {key: [end for own in spans for end in own.get(key, ())] for key in _CONDITIONS}
    return {key: (min(own), max(own)) for key, own in ends.items() if own}


def _eventful(curve: Curve) -> float:
    """The duration, without the time for which a bed is spent or a vessel at rest."""
    case, component = curve.case, curve.component
    if component.supply.is_steady:
        spent = service_time(curve, _SPENT * component.c0)
        return case.duration if spent is None else spent
    if case.contactor.is_bed or case.protocol.bottles:
        return case.duration
    values = curve.concentration(case.curve_times)
    moving = np.abs(values - values[-1]) > _STILL * component.c0
    return float(case.curve_times[moving].max(initial=0.0))


def extrapolations(curve: Curve, fitted: Spans | None, until: float = np.inf) -> Iterator[str]:
    component = curve.component
    if not fitted or component.supply.absent:
        return
    for key, (_, value) in _spans(curve, min(_eventful(curve), until)).items():
        if key not in fitted:
            continue
        (what, among, far, unit), (least, most) = _CONDITIONS[key], fitted[key]
        if value > far * most:
            side, end = f"over {far:g} times the highest", most
        elif value < least / far and what != "duration":
            side, end = f"under 1/{far:g} of the lowest", least
        else:
            continue
        name, size = unit or (
            component.data.unit if key == "concentration" else units.time_unit(end)
        )
        yield (
            f"its {what} is far outside that of the fitted {among}: {side} ({end / size:.3g} "
            f"{name}). The bands do not allow for the error of this extrapolation. Fit or "
            "validate an experiment nearer to it."
        )
