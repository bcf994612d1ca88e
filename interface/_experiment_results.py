"""The result of one experiment. Everything is in SI."""

import numbers
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sorbeq._display import Shown
from sorbeq._sections import Section
from sorbeq.models.case import derived_values, dimensionless, saturation
from sorbeq.models.core import Array, InputError, located, units
from sorbeq.models.physics import L, V, W, c_i
from sorbeq.models.simulation import (
    Curve,
    DynamicCurve,
    Simulation,
    breakthrough,
    measured_uptake,
    modelled_uptake,
    removal_comparison,
    velocity_in_time,
)
from sorbeq.models.study import read_limit
from sorbeq.models.symbolic import R

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sorbeq.estimation.uncertainty import Uncertainty

# A quantity as text, or a number in SI such as another method returned.
Quantity = str | float

_FIELD_UNITS = {"loading": units.LOADING, "concentration": units.CONCENTRATION}


def _within(value: object, unit: str, end: float, key: str) -> float:
    if isinstance(value, float) and 0 <= value <= end:
        return value
    with located(key):
        number = units.to_si(value, "" if isinstance(value, numbers.Real) else unit)
        if not 0 <= number <= end * (1 + 1e-9):
            raise InputError(f"{value} is outside the experiment. Choose from 0 to {end:g} {unit}.")
    return min(number, end)


class ExperimentResult(Shown):
    """A simulated, fitted or predicted experiment. A batch has `BatchResult`'s methods too.

    A loading counts all the solute in a particle, pore liquid included, per mass of carbon.

    Attributes:
        c0: The highest concentration supplied, kg/m3.
        error_estimate: Of the curve, as a fraction of c0.
        mass_balance_error: As a fraction of all the solute supplied.
    """

    def __init__(
        self, simulation: Simulation, curve: Curve, uncertainty: "Uncertainty | None"
    ) -> None:
        self._simulation, self._uncertainty = simulation, uncertainty
        self._curve, self._case, self._component = curve, curve.case, curve.component
        self.c0 = 0.0 if self._component.supply.absent else self._component.c0
        self.error_estimate = simulation.error_estimate
        self.mass_balance_error = curve.mass_balance_error

    def _shown(self) -> list[Section]:
        from sorbeq._summary import experiment_sections

        return experiment_sections({self._component.label: self}, fitted=False)

    def plot(self) -> "Figure":
        """The curve with its measurements."""
        from sorbeq import _plots

        return _plots.curves(_plots.new_figure(), {self._component.label: self})

    @property
    def _dynamic(self) -> DynamicCurve:
        if not isinstance(self._curve, DynamicCurve):
            raise InputError(
                f"{self._component.model.name} has no particles to look into. Use a particle model."
            )
        return self._curve

    def _rows(self, times: Array) -> pd.DataFrame:
        """The columns that say which row is which."""
        return pd.DataFrame({"time (s)": times, "solute": self._component.solute})

    def _table(self, times: Array) -> pd.DataFrame:
        table, curve = self._rows(times), self._curve.concentration(times)
        table["concentration (kg/m3)"] = curve
        table["loading (kg/kg)"] = self._curve.loading(times)
        if self._uncertainty is not None:
            for band, reach in zip(
                ("", "prediction_"), self._uncertainty.bands(times), strict=True
            ):
                table[f"{band}lower (kg/m3)"] = curve - reach
                table[f"{band}upper (kg/m3)"] = curve + reach
        return table

    @property
    def curve(self) -> pd.DataFrame:
        """The model at the measurements, or else throughout the run; from a fit, with 95% bands."""
        table, data = self._table(self._case.report_times), self._component.data
        spread = partial(data.spread_over, self._case.report_times)
        if len(data):
            table["measured (kg/m3)"] = spread(np.where(data.censored, np.nan, data.values), np.nan)
        if data.censored.any():
            table["detection_limit (kg/m3)"] = spread(
                np.where(data.censored, data.values, np.nan), np.nan
            )
        if self._uncertainty is not None and len(data):
            table["fitted"] = spread(data.used, False)
        return table

    @property
    def compartments(self) -> pd.DataFrame:
        """The loading that each of the model's fields accounts for, at the rows of `curve`."""
        times, curve = self._case.report_times, self._dynamic
        pairs = zip(curve.model.balances, curve.compartments(times).T, strict=True)
        return self._rows(times).assign(
            **{f"{b.field} (kg/kg)": each for b, each in pairs if b.storage != 0}
        )

    @property
    def sensitivities(self) -> pd.DataFrame:
        """From a fit: each estimate times the concentration's slope in it, throughout the run."""
        if self._uncertainty is None:
            raise InputError(
                "sensitivities are to fitted parameters. Take them from a fit, or its prediction."
            )
        times, items = self._case.curve_times, self._uncertainty.estimates.items
        pairs = zip(
            self._uncertainty.places.values(), self._uncertainty.slopes(times).T, strict=True
        )
        return self._rows(times).assign(
            **{f"{items[i].label} (kg/m3)": items[i].value * each for i, each in pairs}
        )

    @property
    def numbers(self) -> dict[str, Any]:
        """Re, Re_interstitial, Sc, Pe, Bi, film_share (of the resistance), and what controls."""
        return dimensionless(self._component)

    @property
    def derived(self) -> pd.DataFrame:
        """The values that laws and correlations give here, and figures that follow from them."""
        return pd.DataFrame.from_dict(
            derived_values(self._component), "index", columns=["value", "unit"]
        )


class BottlesResult(ExperimentResult):
    """An `ExperimentResult` with a row for each bottle."""

    def _rows(self, times: Array) -> pd.DataFrame:
        each = self._case.per_vessel(self._component)
        return pd.DataFrame(
            {
                "time (s)": np.nan if self._component.model.at_rest else times,
                "solute": self._component.solute,
                "dose (kg/m3)": each[W.name] / each[V.name],
                "initial (kg/m3)": each[c_i.name],
            }
        )


class BatchResult(ExperimentResult):
    """An `ExperimentResult` over time. Times are text with a unit, or numbers of seconds."""

    def _time(self, time: object) -> float:
        return _within(time, "s", self._case.duration, "time")

    def at(self, times: Quantity | Iterable[Quantity]) -> pd.DataFrame:
        """The curve at any times within the run."""
        several = (
            list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times]
        )
        return self._table(np.array([self._time(each) for each in several]))

    def _particle(self, time: Quantity, weights: Array) -> pd.DataFrame:
        curve = self._dynamic.for_profiles
        held, *fields = (weights @ each for each in curve.profiles(self._time(time)))
        radii = curve.solution.mesh_spec.radial.radii * self._component.values[R.name]
        table = pd.DataFrame(
            {"radius (m)": radii, "solute": self._component.solute, "loading (kg/kg)": held}
        )
        for balance, values in zip(curve.model.balances, fields, strict=True):
            table[f"{balance.field} ({_FIELD_UNITS[balance.field.quantity]})"] = values
        return table

    def particle_profile(self, time: Quantity) -> pd.DataFrame:
        """The loading, and each field of the model, at the radial nodes."""
        return self._particle(time, np.ones(1))


class ColumnResult(BatchResult):
    """The result of a packed bed. Its `curve` is the outlet's."""

    def _rows(self, times: Array) -> pd.DataFrame:
        treated = velocity_in_time(self._case).integral(times) / self._component.values[L.name]
        return super()._rows(times).assign(bed_volumes=treated)

    def service_time(self, limit: Quantity) -> float | None:
        """Seconds until the outlet first reaches `limit`; None if it does not within the run.

        Args:
            limit: A concentration with its unit, or a fraction of c0.
        """
        with located("limit"):
            concentration = read_limit(
                limit, self._component.c0, self._component.parameters.molar_mass
            )
            if not self._component.model.holds_at(concentration / self._component.c0):
                raise InputError(
                    f"{self._component.model.name} does not hold there. Choose a lower one."
                )
        breakthrough.warn_of_doubt(concentration / self._component.c0, self.error_estimate)
        return breakthrough.service_time(self._curve, concentration)

    def service_interval(self, limit: Quantity) -> tuple[float, float] | None:
        """From a fit: the 95% interval of the service time, s; None if the data do not give one."""
        if self._uncertainty is None:
            raise InputError(
                "an interval needs a covariance. Take it from a fit, or its prediction."
            )
        time = self.service_time(limit)
        return None if time is None else self._uncertainty.service_interval(time)

    def bed_volumes(self, time: Quantity) -> float:
        """The volume treated by `time`, in volumes of the empty bed."""
        return float(self._rows(np.array([self._time(time)]))["bed_volumes"].item())

    def capacity_used(self, time: Quantity) -> float | None:
        """The loading at `time` over that in equilibrium with c0; None without an isotherm."""
        share = self._curve.loading(np.array([self._time(time)]))[0] / saturation(self._component)
        return float(share) if np.isfinite(share) else None

    @property
    def transfer_zone_height(self) -> float | None:
        """From 5% to 95% of the feed, m; None if the feed or flow varies or 95% is not reached."""
        return breakthrough.transfer_zone_height(self._curve)

    @property
    def cumulative_uptake(self) -> pd.DataFrame:
        """What the water has lost, per mass of carbon, at the rows of `curve`."""
        times = self._case.report_times
        table = self._rows(times).assign(
            **{"modelled (kg/kg)": modelled_uptake(self._curve, times)}
        )
        if len(self._component.data):
            table["measured (kg/kg)"] = self._component.data.spread_over(
                times, measured_uptake(self._case, self._component), np.nan
            )
        return table

    @property
    def removal(self) -> dict[str, Any] | None:
        """The measured uptake against the model's and the isotherm's; None without a curve."""
        return removal_comparison(self._curve)

    def bed_profile(self, time: Quantity) -> pd.DataFrame:
        """The liquid and the particles' mean loading at the axial nodes, from the inlet on."""
        seconds, curve = self._time(time), self._dynamic.for_profiles
        assert curve.solution.mesh_spec.axial is not None
        return pd.DataFrame(
            {
                "depth (m)": curve.solution.mesh_spec.axial.positions
                * self._component.values[L.name],
                "solute": self._component.solute,
                "concentration (kg/m3)": curve.solution.states(seconds)[:, curve.place] * self.c0,
                "loading (kg/kg)": curve.node_loadings(np.array([seconds]))[0].sum(axis=1),
            }
        )

    def particle_profile(self, time: Quantity, depth: Quantity | None = None) -> pd.DataFrame:
        """The particle at `depth` from the inlet, or else in the middle of the bed."""
        length, axial = (
            self._component.values[L.name],
            self._dynamic.for_profiles.solution.mesh_spec.axial,
        )
        assert axial is not None
        return self._particle(
            time, axial.at(0.5 if depth is None else _within(depth, "m", length, "depth") / length)
        )
