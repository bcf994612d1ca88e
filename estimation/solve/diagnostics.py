"""Signs in the residuals that the model, or the error model, does not describe the data."""

from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri, stdtr

from sorbeq.estimation.problem import Objective, independent_columns, regressed
from sorbeq.estimation.solve.scatter import Scatter
from sorbeq.models.case import Case, Component
from sorbeq.models.core import Array, Mask, time_unit
from sorbeq.models.numerics.nlp import Evaluation
from sorbeq.models.physics import V, W
from sorbeq.models.symbolic import c

_LEVEL = 0.002  # the chance of a false alarm, for each test
_UNLIKE = 3.0
_OUTLYING = 7.0  # standard deviations, by the median
_MOST_NAMED = 3
_FEWEST_FOR_A_CORRELATION = 8  # degrees of freedom
_MANY = 15  # degrees of freedom, for a median to be trusted
# Logarithms of Bayes factors. Good data exceed either about once in 200 fits.
_CORRELATED, _OTHER_SCATTER = np.log(10.0), np.log(30.0)
# Residuals so correlated, and worth so few independent ones, are a curve of their own.
_SMOOTH, _FEW_INDEPENDENT = 0.9, 10
_CONSEQUENCE = "The estimates may be biased and the intervals are too narrow; compare other models."
_SCATTERS = {
    "absolute": 'it is about the same at every value. Set errors = "absolute".',
    "relative": 'it grows in proportion to the value. Set errors = "relative".',
    "per_experiment": 'it differs between experiments or solutes. Set errors = "per_experiment".',
    "both": 'it has a constant part, and one that grows with the value. Set errors = "known".',
}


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


def _runs(series: Iterable[Array]) -> bool:
    return bool(autocorrelation(series) > -ndtri(_LEVEL))


def _replicates(case: Case, component: Component, kept: Mask, z: Array) -> tuple[Array, Array]:
    """The residuals' means and counts by sampling time, or by dose, in that order."""
    bottles = case.protocol.bottles
    along = bottles[W.name] / bottles[V.name] if bottles else component.data.times
    which = np.unique(along[component.data.used][kept], return_inverse=True)[1]
    counts = np.bincount(which)
    return np.bincount(which, z[kept]) / np.maximum(counts, 1), counts.astype(float)


def _remedy(objective: Objective) -> str:
    """For residuals that lie in runs."""
    error_model = objective.error_model
    if error_model.is_correlated or not any(map(np.any, error_model.links.values())):
        return _CONSEQUENCE
    weighted = error_model.errors in ("relative", "known")
    return (
        f"{_CONSEQUENCE} If the model is right and the measurements drift, set errors = "
        f'"autocorrelated"{", which gives up the present weights" if weighted else ""}.'
    )


def _lack_of_fit(objective: Objective, z: Array, kept: Mask, correlated: bool = False) -> list[str]:
    """`correlated` is the verdict of another test for runs."""
    error_model, estimated = objective.error_model, objective.error_model.estimated
    residuals, rows = error_model.by_series(z), error_model.by_series(kept)
    grouped = {
        name: _replicates(objective.cases[own.experiment], own, rows[name], residuals[name])
        for name, own in objective.series.items()
    }
    means = {name: mean * np.sqrt(counts) for name, (mean, counts) in grouped.items()}
    points, levels = int(kept.sum()), sum(map(len, means.values()))
    between = sum(mean @ mean for mean in means.values())
    within = z[kept] @ z[kept] - between
    if correlated or _runs(means.values()):
        worst = max(means, key=lambda name: means[name][1:] @ means[name][:-1])
        return [
            "systematic lack of fit: the residuals lie in long runs on one side, most of all "
            f"in {worst}. {_remedy(objective)}"
        ]
    if points > levels > estimated and within > 1e-9 * between:
        ratio = between / (levels - estimated) / (within / (points - levels))
        if fdtrc(levels - estimated, points - levels, ratio) < _LEVEL:
            return [
                "systematic lack of fit: the curve misses the data by more than replicates "
                f"differ. {_remedy(objective)}"
            ]
    return []


def _other_scatter(objective: Objective, point: Evaluation, kept: Mask) -> list[str]:
    """Whether another error model describes the residuals far better, and leaves no misfit."""
    error_model = objective.error_model
    quantities = {regressed(own) for own in objective.series.values()}
    loadings = quantities != {c} and all(own.model.at_rest for own in objective.series.values())
    if error_model.errors == "known" or len(quantities) > 1 or not (c in quantities or loadings):
        return []
    scatter = Scatter(objective, point, kept)
    if scatter.freedom < 2:
        return []
    candidates = scatter.candidates()
    present, both = candidates.pop(error_model.errors), candidates["both"]
    # A word that the user need only write is worth some loss of likelihood.
    scores = {
        name: candidate.score - (_OTHER_SCATTER if candidate is both else 0.0)
        for name, candidate in candidates.items()
        if candidate.score > present.score + _OTHER_SCATTER and not (loadings and candidate is both)
    }
    if not scores:
        return []
    best, z = max(scores, key=scores.__getitem__), np.zeros(len(kept))
    z[kept] = candidates[best].residuals
    if _lack_of_fit(objective, z, kept):
        return []
    remedy = _SCATTERS[best]
    if best == "both" and any(own.data.deviations is None for own in objective.series.values()):
        remedy += " For that, give the data a column of standard deviations, as in 'sd (mg/L)'."
    if best == "relative" and not all((s.target > 0).all() for s in error_model.shapes.values()):
        remedy += " For that, write each zero as a limit, as in '<0.5'."
    return [
        f'the scatter contradicts the "{error_model.errors}" error model, so the intervals are '
        f"unreliable: {remedy}"
    ]


def _unlike_solutes(objective: Objective, z: Array, kept: Mask) -> list[str]:
    """One level of scatter for all would give each solute intervals of the wrong width."""
    error_model = objective.error_model
    if len(error_model.groups) > 1 or error_model.errors == "known":
        return []
    by_solute: dict[str, list[float]] = {}
    rows = error_model.by_series(kept)
    for name, own in error_model.by_series(z).items():
        by_solute.setdefault(objective.series[name].solute, []).extend(own[rows[name]].tolist())
    levels = {
        name: float(np.sqrt(np.mean(np.square(own))))
        for name, own in by_solute.items()
        if len(own) > 4
    }
    if len(levels) < 2 or max(levels.values()) <= _UNLIKE * min(levels.values()):
        return []
    return [
        f"{max(levels, key=levels.__getitem__)} scatters over {_UNLIKE:g} times more than "
        f"{min(levels, key=levels.__getitem__)}, which this error model does not allow for, so "
        'the intervals are unreliable. Set errors = "per_experiment".'
    ]


def _outliers(objective: Objective, point: Evaluation, z: Array, counted: Mask) -> list[int]:
    """The rows far outside the scatter of the rest, the farthest first."""
    error_model, sizes = objective.error_model, np.where(counted, np.abs(z), 0.0)
    found = []
    if error_model.degrees_of_freedom >= _MANY:
        far = np.count_nonzero(sizes > _OUTLYING * 1.4826 * np.median(sizes[counted]))
        found = np.argsort(-sizes)[: min(far, counted.sum() // 10)].tolist()
    if found or error_model.is_correlated or error_model.degrees_of_freedom < 4:
        return found
    # Among few rows an outlier pulls the curve to itself, so each is judged by a fit without it.
    basis = independent_columns(point.jacobian[: len(z)][counted])[0]
    left, freedom = z[counted] - basis @ (z[counted] @ basis), len(basis) - basis.shape[1] - 1
    gains = left**2 / np.maximum(1 - (basis**2).sum(axis=1), 1e-6)
    rest = left @ left - gains.max()
    if freedom < 1 or rest <= 0:
        return []
    chance = 2 * len(left) * stdtr(freedom, -np.sqrt(gains.max() / rest * freedom))
    return [int(np.flatnonzero(counted)[gains.argmax()])] if chance < _LEVEL / 2 else []


def _place(objective: Objective, index: int) -> str:
    """One of the fitted rows, as its owner would look for it."""
    own, row = [
        (own, int(row))
        for own in objective.series.values()
        for row in np.flatnonzero(own.data.used)
    ][index]
    if bottles := objective.cases[own.experiment].protocol.bottles:
        at = f"a dose of {(bottles[W.name] / bottles[V.name])[row]:.4g} g/L"
    else:
        unit, size = time_unit(own.data.times[row])
        at = f"{own.data.times[row] / size:.4g} {unit}"
    return f"{own.label}, row {own.data.rows[row] if own.data.rows else row + 1} (at {at})"


def _named(objective: Objective, outliers: list[int]) -> list[str]:
    if not outliers:
        return []
    places = "; ".join(_place(objective, index) for index in outliers[:_MOST_NAMED])
    more = f"; and {len(outliers) - _MOST_NAMED} more" if len(outliers) > _MOST_NAMED else ""
    subject, them = (
        ("a measurement lies", "it") if len(outliers) == 1 else ("measurements lie", "them")
    )
    return [
        f"{places}{more}: {subject} far outside the scatter of the rest. Check {them}, or set "
        'loss = "robust".'
    ]


def _understated(objective: Objective, z: Array) -> list[str]:
    squares, freedom = float(z @ z), objective.error_model.degrees_of_freedom
    if objective.error_model.errors != "known" or chdtrc(freedom, squares) >= _LEVEL:
        return []
    return [
        f"the residuals are {np.sqrt(squares / freedom):.2g} times the stated standard deviations, "
        "so the intervals are too narrow. Check those, and the model."
    ]


def residual_warnings(objective: Objective, point: Evaluation, grid_error: float) -> list[str]:
    """`grid_error` is a share of c0; residuals no larger than it say nothing of the model."""
    error_model = objective.error_model
    if error_model.degrees_of_freedom < 1:
        return []
    loss = error_model.loss(*error_model.shapes)
    curve = np.concatenate(list(error_model.predictions(point).values()))
    counted = np.concatenate(list(error_model.counted.values()))
    misses, numeric = curve - loss.target, ~loss.censored
    if np.sqrt(np.mean(misses[numeric] ** 2)) < max(grid_error, 1e-9) * error_model.size:
        return []
    z = misses / loss.scale
    outliers = _outliers(objective, point, z, counted)
    kept = counted & ~np.isin(np.arange(len(z)), outliers)

    # The wrong weights also make runs and outliers, so they are looked for first.
    unlike, other = _unlike_solutes(objective, z, counted), _other_scatter(objective, point, kept)
    if outliers and not other and error_model.degrees_of_freedom < _MANY:
        # One of few rows may stand out only because it is the highest.
        other = [text for text in _other_scatter(objective, point, counted) if "known" not in text]
    if other:
        return unlike if unlike and "per_experiment" in other[0] else other
    if error_model.is_correlated:
        rho = error_model.correlation
        worth = max(error_model.counts.values()) * (1 - rho) / (1 + rho)
        correlated = rho > _SMOOTH and worth < _FEW_INDEPENDENT
    else:
        # A handful of independent errors often look like a wave.
        enough = error_model.degrees_of_freedom >= _FEWEST_FOR_A_CORRELATION
        correlated = enough and error_model.correlations(point, kept).evidence > _CORRELATED
    # Under a robust loss an outlier is not evidence against the model.
    found = _lack_of_fit(objective, loss(curve)[0], counted, correlated) + unlike
    if not (found or loss.robust):
        found = _named(objective, outliers)
    return found + _understated(objective, z[numeric])
