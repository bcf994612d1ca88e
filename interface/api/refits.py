"""Analyses that solve a fit again, many times."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

from sorbeq.api.analysis import Analysis, intervals_in
from sorbeq.estimation.problem import CONFIDENCE
from sorbeq.estimation.solve import scattered
from sorbeq.estimation.uncertainty import (
    SCAN_MULTIPLES,
    Fitted,
    basins,
    from_start,
    profile_side,
    refit,
    replicates,
    scan_one,
)
from sorbeq.models.core import Gathered, InputError, SolverError, choices, run_all

_MOST_SOLVES = 100_000
_BETTER = (
    "fits the data better than the reported optimum. Use its values as starting values, "
    "and fit again."
)


def _chosen(fitted: Fitted, parameters: Sequence[str] | None) -> list[int]:
    labels = [item.label for item in fitted.estimates.items]
    wanted = [parameters] if isinstance(parameters, str) else parameters or labels
    for label in wanted:
        if label not in labels:
            raise InputError(f"{label!r} was not fitted. {choices(label, labels)}", "parameters")
    return [labels.index(label) for label in wanted]


def _require(fitted: Fitted, count: int = 1, least: int = 1, seed: int = 0) -> None:
    if not fitted.dispersion > 0:
        raise InputError("no measurement is left over to estimate the scatter. Add measurements.")
    if not (isinstance(count, int) and least <= count <= _MOST_SOLVES):
        raise InputError(
            f"{count!r} cannot be used. Give a whole number from {least} to {_MOST_SOLVES}.",
            "count",
        )
    if not (isinstance(seed, int) and seed >= 0):
        raise InputError(f"{seed!r} cannot be used. Give a whole number, zero or more.", "seed")


def _answered(batch: Gathered[object], what: str) -> list[str]:
    """The warnings of a batch of which at least one solve has an answer."""
    warnings = batch.warnings(what)
    if not batch.answers:
        raise SolverError(
            f"{warnings[0]} Check that the workers run the same sorbeq, or add bounds."
        )
    return warnings


def _by_parameter(fitted: Fitted, places: Sequence[int], **columns: object) -> pd.DataFrame:
    items = [fitted.estimates.items[index] for index in places]
    content = {
        "value": [item.value for item in items],
        **columns,
        "unit": [item.unit for item in items],
    }
    return pd.DataFrame(content, pd.Index([item.label for item in items], name="parameter"))


class ProfileResult(Analysis):
    """Profile-likelihood intervals, from `FitResult.profile`.

    Its `table` also says how each end came about, and its `details` have the points of each
    profile.

    Examples
    --------
    >>> import sorbeq
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> result = sorbeq.fit(sorbeq.load("examples/starter/study.toml"))
    >>> with ThreadPoolExecutor(1) as here:  # too small a job for processes
    ...     lower, upper = result.profile(["D_s"], executor=here).intervals["D_s"]
    >>> print(f"{lower:.1e} to {upper:.1e} m2/s")
    2.7e-12 to 3.2e-12 m2/s
    """

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """By parameter: the ends of its 95% interval, in SI. An open end is NaN."""
        return intervals_in(self.table)


def profile(
    fitted: Fitted, parameters: Sequence[str] | None, executor: Executor | None
) -> ProfileResult:
    _require(fitted)
    places, items = _chosen(fitted, parameters), fitted.estimates.items
    tasks = [(fitted, index, direction) for index in places for direction in (-1, 1)]
    batch = run_all(profile_side, tasks, executor, "profile halves")
    warnings = _answered(batch, "profile halves")
    sides = [batch.answers.get(place) for place in range(len(tasks))]
    ends = [np.nan if not s or s.end is None else s.end for s in sides]
    endings = [s.ending if s else "failed" for s in sides]
    table = _by_parameter(
        fitted,
        places,
        lower=ends[::2],
        upper=ends[1::2],
        lower_end=endings[::2],
        upper_end=endings[1::2],
    )
    points = [(items[index].label, items[index].value, 0.0) for index in places]
    points += [
        (items[tasks[place][1]].label, *point)
        for place, side in batch.answers.items()
        for point in side.trace
    ]
    details = pd.DataFrame(sorted(points), columns=["parameter", "value", "rise"])
    if details["rise"].min() < -1:
        label, value, _ = min(points, key=lambda point: point[2])
        warnings.append(f"the profile at {label} = {value:.4g} {_BETTER}")
    warnings += [
        f"{items[index].label}: the {'lower' if direction < 0 else 'upper'} end lies where it does "
        f"only because {' and '.join(side.held)} reached its bound. The data alone allow "
        "a wider interval; widen that bound to see it."
        for (_, index, direction), side in zip(tasks, sides, strict=True)
        if side and side.held
    ]
    title = "Profile-likelihood intervals (95%)"
    return ProfileResult("profile", title, table, details, warnings, failed=len(batch.failures))


class ScanResult(Analysis):
    """The error sum of squares along each parameter, from `FitResult.scan`.

    A flat scan means that the data do not feel the parameter.

    Examples
    --------
    >>> import sorbeq
    >>> result = sorbeq.fit(sorbeq.load("examples/starter/study.toml"))
    >>> sums = result.scan(["D_s"]).sums_of_squares
    >>> print(sums["D_s"].idxmin().round(2))  # least at the estimate itself
    1.0
    """

    @property
    def sums_of_squares(self) -> pd.DataFrame:
        """In (kg/m3)2: a row for each multiple of the estimate, a column for each parameter."""
        return self.details.pivot(index="multiple", columns="parameter", values="sum_of_squares")


def scan(fitted: Fitted, parameters: Sequence[str] | None, executor: Executor | None) -> ScanResult:
    places, multiples = _chosen(fitted, parameters), SCAN_MULTIPLES
    batch = run_all(scan_one, [(fitted, index) for index in places], executor, "scans")
    warnings = _answered(batch, "scans")
    sums = np.array(
        [batch.answers.get(place, np.full(len(multiples), np.nan)) for place in range(len(places))]
    )
    middle = len(multiples) // 2
    shown = {
        f"x{multiples[i]:.3g}": sums[:, i] / sums[:, middle]
        for i in (0, middle - 7, middle - 2, middle + 2, middle + 8, -1)
    }
    table = _by_parameter(fitted, places, **shown)
    details = pd.DataFrame(
        {
            "parameter": np.repeat(table.index, len(multiples)),
            "multiple": np.tile(multiples, len(places)),
            "sum_of_squares": sums.ravel(),
        }
    )
    title = "Error sum of squares at multiples of one parameter, over that at the optimum"
    return ScanResult("scan", title, table, details, warnings, failed=len(batch.failures))


class BootstrapResult(Analysis):
    """Refits of resampled residuals, from `FitResult.bootstrap`.

    Its `table` also has each parameter's standard deviation over the refits.

    Examples
    --------
    >>> import sorbeq
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> result = sorbeq.fit(sorbeq.load("examples/starter/study.toml"))
    >>> with ThreadPoolExecutor(1) as here:  # an interval needs 200 or more
    ...     result.bootstrap(3, executor=here).replicates.shape
    (3, 2)
    """

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """By parameter: the 2.5th and 97.5th percentiles, in SI; NaN if not identifiable."""
        return intervals_in(self.table)

    @property
    def replicates(self) -> pd.DataFrame:
        """The estimates in SI: a row for each refit, and a column for each parameter."""
        return self.details


def bootstrap(fitted: Fitted, count: int, seed: int, executor: Executor | None) -> BootstrapResult:
    _require(fitted, count, 2, seed)
    tasks = [replace(fitted, objective=objective) for objective in replicates(fitted, count, seed)]
    batch = run_all(refit, tasks, executor, "replicates")
    warnings = _answered(batch, "replicates")
    items = fitted.estimates.items
    details = pd.DataFrame.from_dict(
        dict(batch.answers), "index", columns=[item.label for item in items]
    )
    # A refit leaves where it is whatever the data do not feel, which would look like precision.
    given = details.where(np.tile([not item.doubt for item in items], (len(details), 1)))
    ends = {
        "lower": given.quantile((1 - CONFIDENCE) / 2),
        "upper": given.quantile((1 + CONFIDENCE) / 2),
    }
    table = _by_parameter(fitted, range(len(items)), std_error=given.std(), **ends)
    if len(details) < 100:
        warnings.append(
            f"{len(details)} replicates are too few for a 95% interval. Use 200 or more."
        )
    title = f"Bootstrap of {len(details)} replicates (95%)"
    return BootstrapResult("bootstrap", title, table, details, warnings, failed=len(batch.failures))


class MultistartResult(Analysis):
    """The optima that scattered starts have led to, from `FitResult.multistart`.

    Its `table` also has how many `starts` ended at each, and the `rise` of its misfit over the
    reported optimum's, in variances.

    Examples
    --------
    >>> import sorbeq
    >>> result = sorbeq.fit(sorbeq.load("examples/starter/study.toml"))
    >>> best, *others = result.multistart(1).optima
    >>> print(f"{best['D_s']:.1e} m2/s")
    2.9e-12 m2/s
    """

    @property
    def optima(self) -> list[dict[str, float]]:
        """The distinct optima, best first: each parameter's value, in SI."""
        rows = self.table.iloc[:, 2:].to_numpy().tolist()
        return [dict(zip(self.details.columns, row, strict=True)) for row in rows]


def multistart(
    fitted: Fitted, count: int, seed: int, executor: Executor | None
) -> MultistartResult:
    _require(fitted, count, 1, seed)
    objective, labels = fitted.objective, [item.label for item in fitted.estimates.items]
    starts = scattered(objective, objective.starts[0], count, seed)
    batch = run_all(from_start, [(fitted, start) for start in starts], executor, "starts")
    warnings = _answered(batch, "starts")
    found = basins(fitted, list(batch.answers.values()))
    rows = [(basin.starts, basin.excess, *basin.values) for basin in found]
    table = pd.DataFrame(
        rows, pd.RangeIndex(1, len(rows) + 1, name="optimum"), ["starts", "rise", *labels]
    )
    details = pd.DataFrame.from_dict(
        {k: v for k, (v, _) in batch.answers.items()}, "index", columns=labels
    )
    if found[0].excess < -1:
        warnings.append(f"optimum 1 {_BETTER}")
    elif sum(basin.excess < fitted.estimates.quantile**2 for basin in found) > 1:
        warnings.append(
            "more than one optimum fits the data about as well, and the intervals cover only "
            "the reported one."
        )
    title = f"Optima from {count} starts"
    return MultistartResult(
        "multistart", title, table, details, warnings, failed=len(batch.failures)
    )
