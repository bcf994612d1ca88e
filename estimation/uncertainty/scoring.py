"""A prediction set against measurements that the fit has not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from sorbeq.estimation.problem import CONFIDENCE, repeats_the_start
from sorbeq.estimation.uncertainty.prediction import Uncertainty
from sorbeq.models.case import Measurements
from sorbeq.models.core import Mask
from sorbeq.models.simulation import service_time

_LEVEL = 0.002  # the chance of a false alarm, were the misses independent
_POOR = 0.8  # they are not: all share the error of the estimates


@dataclass(frozen=True)
class ServiceScore:
    """Times in seconds. NaN where the limit is not crossed."""

    limit: float
    measured: float
    predicted: float
    error: float  # predicted over measured, less one


@dataclass(frozen=True)
class Score:
    """Of one solute in one experiment, kg/m3. NaN marks what does not exist."""

    points: int
    rmse: float
    bias: float  # the mean of predicted less measured
    within_band: float  # a share of the points
    service_times: list[ServiceScore]

    @property
    def service_time_error(self) -> float:
        """The largest in size, at any limit."""
        errors = [own.error for own in self.service_times if np.isfinite(own.error)]
        return max(errors, key=abs, default=np.nan)

    def warnings(self, label: str) -> list[str]:
        if not self.within_band < _POOR:
            return []
        if bdtr(round(self.within_band * self.points), self.points, CONFIDENCE) >= _LEVEL:
            return []
        return [
            f"{label}: the validation fails: only {self.within_band:.0%} of the measurements lie "
            "within the 95% prediction band, so predictions are less certain than their bands say. "
            "Look for what sets this apart from the fitted experiments, or compare other models."
        ]


def _measured_crossing(data: Measurements, scored: Mask, limit: float) -> float:
    """Between the samples on either side of the first crossing, with replicates averaged."""
    telling = scored & ~(data.censored & (data.values > limit))
    times, which = np.unique(data.times[telling], return_inverse=True)
    values = (data.values * np.where(data.censored, 0.5, 1.0))[telling]
    means = np.bincount(which, values) / np.bincount(which)
    over = np.flatnonzero(means >= limit)
    if not len(over) or over[0] == 0:
        return np.nan
    around = slice(over[0] - 1, over[0] + 1)
    return float(np.interp(limit, means[around], times[around]))


def score_of(uncertainty: Uncertainty) -> Score:
    """A value below a detection limit counts only for the band, which must reach below that."""
    curve = uncertainty.curve
    component, data = curve.component, curve.component.data
    misses = curve.concentration(data.times) - data.values
    scored = data.used & ~repeats_the_start(curve.case, component) & np.isfinite(misses)
    reach = uncertainty.bands(data.times, data.deviations)[1]
    within = (np.where(data.censored, misses, np.abs(misses)) <= reach)[scored]
    numeric, services = misses[scored & ~data.censored], []
    for limit in component.limits if curve.case.contactor.is_bed else ():
        measured, time = _measured_crossing(data, data.used, limit), service_time(curve, limit)
        predicted = np.nan if time is None else time
        services.append(ServiceScore(limit, measured, predicted, predicted / measured - 1))
    return Score(
        points=len(within),
        rmse=float(np.sqrt(np.mean(numeric**2))) if len(numeric) else np.nan,
        bias=float(numeric.mean()) if len(numeric) else np.nan,
        within_band=float(within.mean())
        if len(within) and np.isfinite(reach[scored]).all()
        else np.nan,
        service_times=services,
    )
