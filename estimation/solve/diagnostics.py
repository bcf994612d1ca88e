"""Signs in the residuals that the model, or the error model, does not describe the data."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri

from sorbeq.estimation.problem import Objective
from sorbeq.models.case import Case, Component
from sorbeq.models.core import Array
from sorbeq.models.numerics.nlp import Evaluation
from sorbeq.models.physics import V, W

_LEVEL = 0.002  # the chance of a false alarm, for each test
_UNLIKE = 3.0
_OUTLYING = 5.0  # standard deviations
_CONSEQUENCE = "The estimates may be biased and the intervals are too narrow; compare other models."


def autocorrelation(series: Iterable[Array]) -> float:
    """Of neighbours, in standard deviations of what independent errors would give."""
    parts = [z for z in series if len(z) > 1]
    squares = sum(part @ part for part in parts)
    if not squares:
        return 0.0
    pairs = sum(len(part) - 1 for part in parts)
    return float(
        sum(part[1:] @ part[:-1] for part in parts)
        / squares
        * (pairs + len(parts))
        / np.sqrt(pairs)
    )


def _replicates(case: Case, component: Component, z: Array) -> tuple[Array, Array]:
    """The residuals' means and counts by sampling time, or by dose, in that order."""
    kept = component.data.used & ~component.data.censored
    bottles = case.protocol.bottles
    along = bottles[W.name] / bottles[V.name] if bottles else component.data.times
    which = np.unique(along[kept], return_inverse=True)[1]
    counts = np.bincount(which)
    return np.bincount(which, z) / np.maximum(counts, 1), counts.astype(float)


def _lack_of_fit(objective: Objective, residuals: Mapping[str, Array]) -> list[str]:
    estimated = objective.error_model.estimated
    grouped = {
        name: _replicates(objective.cases[component.experiment], component, residuals[name])
        for name, component in objective.series.items()
    }
    means = {name: mean * np.sqrt(counts) for name, (mean, counts) in grouped.items()}
    found = []
    if autocorrelation(means.values()) > -ndtri(_LEVEL):
        worst = max(means, key=lambda name: means[name][1:] @ means[name][:-1])
        found.append(
            "systematic lack of fit: the residuals lie in long runs on one side, most of all "
            f"in {worst}. {_CONSEQUENCE}"
        )
    points, levels = sum(map(len, residuals.values())), sum(map(len, means.values()))
    between = sum(z @ z for z in means.values())
    within = sum(z @ z for z in residuals.values()) - between
    if not found and points > levels > estimated and within > 1e-9 * between:
        ratio = between / (levels - estimated) / (within / (points - levels))
        if fdtrc(levels - estimated, points - levels, ratio) < _LEVEL:
            found.append(
                "systematic lack of fit: the curve misses the data by more than replicates "
                f"differ. {_CONSEQUENCE}"
            )
    return found


def _unlike_solutes(objective: Objective, residuals: Mapping[str, Array]) -> list[str]:
    """One level of scatter for all would give each solute intervals of the wrong width."""
    by_solute: dict[str, list[float]] = {}
    for name, z in residuals.items():
        by_solute.setdefault(objective.series[name].solute, []).extend(z.tolist())
    levels = {
        name: float(np.sqrt(np.mean(np.square(z)))) for name, z in by_solute.items() if len(z) > 4
    }
    if len(levels) < 2 or max(levels.values()) <= _UNLIKE * min(levels.values()):
        return []
    return [
        f"{max(levels, key=levels.__getitem__)} scatters over {_UNLIKE:g} times more than "
        f"{min(levels, key=levels.__getitem__)}, which this error model does not allow for, so "
        'the intervals are unreliable. Set errors = "per_experiment".'
    ]


def residual_warnings(objective: Objective, point: Evaluation, grid_error: float) -> list[str]:
    """`grid_error` is a share of c0; residuals no larger than it say nothing of the model."""
    error_model = objective.error_model
    if error_model.degrees_of_freedom < 1:
        return []
    numeric = {name: ~shape.censored for name, shape in error_model.shapes.items()}
    raw = {name: z[numeric[name]] for name, z in error_model.standardised(point).items()}
    misses = np.concatenate(
        [z * error_model.loss(name).scale[numeric[name]] for name, z in raw.items()]
    )
    if np.sqrt(np.mean(misses**2)) < max(grid_error, 1e-9) * error_model.size:
        return []
    # Under a robust loss an outlier is not evidence against the model.
    tempered = {
        name: error_model.loss(name)(curve)[0][numeric[name]]
        for name, curve in error_model.predictions(point).items()
    }
    found = _lack_of_fit(objective, tempered)

    every = np.concatenate(list(raw.values()))
    found += _unlike_solutes(objective, raw)
    squares, freedom = float(every @ every), error_model.degrees_of_freedom
    if error_model.errors == "known" and chdtrc(freedom, squares) < _LEVEL:
        found.append(
            f"the residuals are {np.sqrt(squares / freedom):.2g} times the stated standard "
            "deviations, "
            "so the intervals are too narrow. Check those, and the model."
        )
    typical = 1.4826 * np.median(np.abs(every))
    worst = max(raw, key=lambda name: np.abs(raw[name]).max(initial=0.0))
    if (
        not found
        and freedom >= 15
        and np.abs(raw[worst]).max() > 1.4 * _OUTLYING * typical
        and not error_model.shapes[worst].robust
    ):
        found.append(
            f"{worst}: a measurement lies far outside the scatter of the rest. "
            'Check it, or set loss = "robust".'
        )
    return found
