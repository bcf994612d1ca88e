"""What a bed has removed from the water, set against what its carbon can hold."""

from typing import Any

import numpy as np

from sorbeq.models.case import Run
from sorbeq.models.core import Array
from sorbeq.models.numerics.dae import Signal
from sorbeq.models.physics import L, rho_b, u
from sorbeq.models.simulation.solution import Solution
from sorbeq.models.symbolic import c_0, q_eq

_SAMPLES = 8  # in each piece of a curve
# Displacement of weaker solutes can add a little to the isotherm's capacity (Peel 1979, II, 4.4).
_BEYOND_ADSORPTION = 1.2


def velocity_in_time(run: Run) -> Signal:
    """The superficial velocity, m/s."""
    return run.changes.get(u.name) or Signal(np.zeros(1), np.array([run.values[u.name]]))


def _carried(run: Run, concentration: Signal, times: Array) -> Array:
    """Solute that the flow has carried at this concentration by `times`, per carbon mass."""
    edges = np.unique(
        np.concatenate([[0.0], times, concentration.times, velocity_in_time(run).times])
    )
    middles = (edges[1:] + edges[:-1]) / 2
    total = np.append(
        0.0, np.cumsum(velocity_in_time(run)(middles) * concentration(middles) * np.diff(edges))
    )
    return np.asarray(
        total[np.searchsorted(edges, times)]
        / (run.values.get(rho_b.name, np.nan) * run.values[L.name])
    )


def modelled_uptake(solution: Solution, times: Array) -> Array:
    """All that the bed has removed by `times`, adsorbed or destroyed, kg/kg."""
    run, knots = solution.run, np.union1d(0.0, solution.knots)
    assert run.feed is not None
    fine = np.union1d(np.linspace(knots[:-1], knots[1:], 4 * _SAMPLES), times)
    return _carried(run, run.feed, times) - _carried(
        run, Signal(fine, solution.concentration(fine)), times
    )


def _sampled_uptake(run: Run, values: Array) -> Array:
    """At the times of the data, with the outlet linear between them and clean at first."""
    assert run.feed is not None
    times, which = np.unique(run.data.times, return_inverse=True)
    means = np.bincount(which, values) / np.bincount(which)
    outlet = (
        Signal(times, means)
        if times[0] == 0
        else Signal(np.append(0.0, times), np.append(0.0, means))
    )
    return _carried(run, run.feed, run.data.times) - _carried(run, outlet, run.data.times)


def measured_uptake(run: Run) -> Array:
    """A value below a detection limit counts as half of it."""
    return _sampled_uptake(run, run.data.values * np.where(run.data.censored, 0.5, 1.0))


def removal_comparison(solution: Solution) -> dict[str, Any] | None:
    """The measured removal beside the model's and the isotherm's; None without a measured curve."""
    run = solution.run
    if run.feed is None or len(np.unique(run.data.times)) < 3:
        return None
    end = run.data.times[-1:]
    measured, modelled = float(measured_uptake(run)[-1]), float(modelled_uptake(solution, end)[0])
    sampled = float(_sampled_uptake(run, solution.concentration(run.data.times))[-1])
    mean_feed = float(
        _carried(run, run.feed, end)[0] / _carried(run, Signal(end, np.ones(1)), end)[0]
    )
    capacity = run.figure(q_eq(c_0), **{c_0.name: mean_feed}) if run.model.isotherm else None
    verdict = None
    if capacity is not None and np.isfinite(measured / capacity):
        ratio = measured / capacity
        verdict = (
            "adsorption"
            if ratio <= 1
            else "either"
            if ratio <= _BEYOND_ADSORPTION
            else "biological"
        )
    return {
        "measured": measured,
        "modelled": modelled,
        # Sampled alike, so that the gaps between samples add nothing to it.
        "unexplained_share": 1 - sampled / measured if measured else None,
        "isotherm_capacity": capacity,
        "verdict": verdict,
    }
