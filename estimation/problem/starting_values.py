"""Starting values, from the scales of the experiments and a first look at their data."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from sorbeq.estimation.problem.unknowns import Unknown
from sorbeq.models.case import Case, DynamicModel, Run
from sorbeq.models.core import units
from sorbeq.models.physics import L, V, W, c_i, c_unit, capacity_of, rho_b, u
from sorbeq.models.simulation import measured_uptake
from sorbeq.models.symbolic import (
    Parameter,
    R,
    c,
    duration,
    half_time,
    partition,
    rho,
    translate,
    uptake,
    uptake_rate,
)

_TYPICAL_TRANSFER_UNITS = 6.0  # of each resistance in a bed
_NEUTRAL = {"fraction": 0.5, "real": 0.0}


def _number(
    expression: sp.Expr, values: Mapping[str, float], scales: Mapping[sp.Expr, float]
) -> float:
    known = {each: values.get(each.name, np.nan) for each in expression.atoms(Parameter)}
    return float(translate(expression, {**known, **scales}))


def _first_look(run: Run) -> tuple[float, float, float]:
    """The last concentration that the carbon saw, its loading then, and the half time."""
    data, values = run.data, run.per_vessel
    if run.feed is not None:
        past = data.times[(data.values > run.c0 / 2) & (data.times > 0)]
        fed = float(run.feed.integral(data.times[-1:])[0]) * values[u.name]
        least = 0.02 * fed / (values.get(rho_b.name, np.nan) * values[L.name])
        return (
            run.c0,
            max(measured_uptake(run)[-1], least),
            past[0] if len(past) else 1.3 * data.times[-1] or run.duration,
        )
    first_stage = data.times <= min((each.time for each in run.replacements), default=np.inf)
    times, observed = (
        each[first_stage] if first_stage.any() else each for each in (data.times, data.values)
    )
    ends = observed if run.bottles else observed[-2:].mean()
    change = np.maximum(np.abs(values[c_i.name] - ends), 1e-4 * run.c0)
    past = times[(np.abs(values[c_i.name] - observed) >= change / 2) & (times > 0)]
    loading = np.median(values[V.name] * change / values[W.name])
    return (
        max(float(np.median(ends)), 0.02 * run.c0),
        float(loading),
        past[0] if len(past) else run.duration,
    )


def _with_isotherm(run: Run, sought: Sequence[Parameter]) -> dict[str, float]:
    """All values of the run, with those of the isotherm among `sought` guessed."""
    values, isotherm = dict(run.values), run.model.isotherm
    sought = [each for each in sought if isotherm and run.model.loading.has(each)]
    if not (isotherm and sought):
        return values
    concentration, loading, _ = _first_look(run)
    for each in sought:
        typical = (
            values.get(each.name, _NEUTRAL.get(each.domain, 1.0))
            if each.typical is None
            else each.typical
        )
        values[each.name] = _number(
            sp.S.One * typical, values, {c: run.c0 / values[c_unit.name], duration: run.duration}
        )
    capacities = [each for each in sought if each == capacity_of(isotherm) or each.unit == "q"]
    # Few runs reach equilibrium.
    factor = (
        1.2 * loading / _number(run.model.loading, values, {c: concentration})
        if capacities
        else 1.0
    )
    return values | {
        each.name: values[each.name] * factor for each in capacities if np.isfinite(factor)
    }


def _scales(run: Run, values: Mapping[str, float]) -> dict[sp.Expr, float]:
    _, loading, half = _first_look(run)
    end = float(run.data.times[-1]) or run.duration
    scales = {
        uptake: loading,
        half_time: float(half),
        duration: end,
        uptake_rate: 1 / half,
        partition: 1.0,
    }
    if not isinstance(run.model, DynamicModel):
        return scales
    saturated = _number(run.model.loading, values, {c: run.c0})
    ratio, bed = values[rho.name] * saturated / run.c0, run.model.contactor
    rate = min(loading / saturated, 1.0) / half
    if bed.flows:
        rate = _TYPICAL_TRANSFER_UNITS / min(
            _number(bed.particles * L / bed.velocity, values, {}) * ratio, 3 * end
        )
    return scales | {uptake_rate: rate, partition: ratio}


def _typical(parameter: Parameter) -> sp.Expr:
    """As declared, or else whatever its unit makes of the particle's size and the uptake rate."""
    if parameter.typical is not None:
        return sp.S.One * parameter.typical
    powers = units.dimension(parameter.unit)
    if not powers or parameter.domain == "real":
        return sp.Float(_NEUTRAL.get(parameter.domain, 1.0))
    mass, length, time = (powers.get(base, 0) for base in ("[mass]", "[length]", "[time]"))
    if (mass, length, time) == (0, 1, -1):
        return uptake_rate * R * partition
    return (rho * R**3) ** mass * R**length * (uptake_rate / 10) ** -time


def guesses(unknowns: Sequence[Unknown], runs: Mapping[str, Case]) -> list[float]:
    """A value for each unknown: the median of what its experiments suggest."""
    suggested: list[list[float]] = [[] for _ in unknowns]
    for run in (run for case in runs.values() for run in case.parts):
        own = {
            index: each
            for index, each in enumerate(unknowns)
            if run.name in each.measured and each.solute in ("", run.solute)
        }
        if not (own and len(run.data)):
            continue
        priors = {
            each.name: each.start
            for each in own.values()
            if each.has_prior and each.start is not None
        }
        sought = [each.parameter for each in own.values() if not each.has_prior]
        values = _with_isotherm(run.with_values(priors), sought)
        scales = _scales(run, values)
        for index, each in own.items():
            settled = each.has_prior or (
                run.model.isotherm and run.model.loading.has(each.parameter)
            )
            # For a constant that nothing typical is known of, the user's value is the best guide.
            if settled or (each.parameter.typical is None and each.name in values):
                suggested[index].append(values[each.name])
            else:
                suggested[index].append(_number(_typical(each.parameter), values, scales))
    return [float(np.median(each)) if each else np.nan for each in suggested]
