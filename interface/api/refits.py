"""Analyses that solve a fit again, many times."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

from sorbeq.api.analysis import Analysis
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
    labels = [each.label for each in fitted.estimates.items]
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


def _require_answers(batch: Gathered[object], what: str) -> None:
    if not batch.answers:
        raise SolverError(
            f"{batch.warnings(what)[0]} Check that the workers run the same sorbeq, or add bounds."
        )


def _by_parameter(fitted: Fitted, places: Sequence[int], **columns: object) -> pd.DataFrame:
    items = [fitted.estimates.items[index] for index in places]
    content = {
        "value": [each.value for each in items],
        **columns,
        "unit": [each.unit for each in items],
    }
    return pd.DataFrame(content, pd.Index([each.label for each in items], name="parameter"))


def profile(
    fitted: Fitted, parameters: Sequence[str] | None, executor: Executor | None
) -> Analysis:
    _require(fitted)
    places, items = _chosen(fitted, parameters), fitted.estimates.items
    tasks = [(fitted, index, direction) for index in places for direction in (-1, 1)]
    batch = run_all(profile_side, tasks, executor, "profile halves")
    _require_answers(batch, "profile halves")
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
        (items[tasks[place][1]].label, *each)
        for place, side in batch.answers.items()
        for each in side.trace
    ]
    details = pd.DataFrame(sorted(points), columns=["parameter", "value", "rise"])
    warnings = batch.warnings("profile halves")
    if details["rise"].min() < -1:
        label, value, _ = min(points, key=lambda each: each[2])
        warnings.append(f"the profile at {label} = {value:.4g} {_BETTER}")
    return Analysis(
        "profile",
        "Profile-likelihood intervals (95%)",
        table,
        details,
        warnings,
        failed=len(batch.failures),
    )


def scan(fitted: Fitted, parameters: Sequence[str] | None, executor: Executor | None) -> Analysis:
    places, multiples = _chosen(fitted, parameters), SCAN_MULTIPLES
    batch = run_all(scan_one, [(fitted, index) for index in places], executor, "scans")
    _require_answers(batch, "scans")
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
    return Analysis(
        "scan", title, table, details, batch.warnings("scans"), failed=len(batch.failures)
    )


def bootstrap(fitted: Fitted, count: int, seed: int, executor: Executor | None) -> Analysis:
    _require(fitted, count, 2, seed)
    tasks = [replace(fitted, objective=each) for each in replicates(fitted, count, seed)]
    batch = run_all(refit, tasks, executor, "replicates")
    _require_answers(batch, "replicates")
    items = fitted.estimates.items
    details = pd.DataFrame.from_dict(
        dict(batch.answers), "index", columns=[each.label for each in items]
    )
    # A refit leaves where it is whatever the data do not feel, which would look like precision.
    given = details.where(np.tile([not each.doubt for each in items], (len(details), 1)))
    ends = {
        "lower": given.quantile((1 - CONFIDENCE) / 2),
        "upper": given.quantile((1 + CONFIDENCE) / 2),
    }
    table = _by_parameter(fitted, range(len(items)), std_error=given.std(), **ends)
    warnings = batch.warnings("replicates")
    if len(details) < 100:
        warnings.append(
            f"{len(details)} replicates are too few for a 95% interval. Use 200 or more."
        )
    return Analysis(
        "bootstrap",
        f"Bootstrap of {len(details)} replicates (95%)",
        table,
        details,
        warnings,
        failed=len(batch.failures),
    )


def multistart(fitted: Fitted, count: int, seed: int, executor: Executor | None) -> Analysis:
    _require(fitted, count, 1, seed)
    objective, labels = fitted.objective, [each.label for each in fitted.estimates.items]
    starts = scattered(objective, objective.starts[0], count, seed)
    batch = run_all(from_start, [(fitted, each) for each in starts], executor, "starts")
    _require_answers(batch, "starts")
    found = basins(fitted, list(batch.answers.values()))
    rows = [(each.starts, each.excess, *each.values) for each in found]
    table = pd.DataFrame(
        rows, pd.RangeIndex(1, len(rows) + 1, name="optimum"), ["starts", "rise", *labels]
    )
    details = pd.DataFrame.from_dict(
        {k: v for k, (v, _) in batch.answers.items()}, "index", columns=labels
    )
    warnings = batch.warnings("starts")
    if found[0].excess < -1:
        warnings.append(f"optimum 1 {_BETTER}")
    elif sum(each.excess < fitted.estimates.quantile**2 for each in found) > 1:
        warnings.append(
            "more than one optimum fits the data about as well, and the intervals cover only "
            "the reported one."
        )
    return Analysis(
        "multistart",
        f"Optima from {count} starts",
        table,
        details,
        warnings,
        failed=len(batch.failures),
    )
