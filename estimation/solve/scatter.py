"""How the size of the errors varies: which error model the residuals favour.

Each candidate is scored by the restricted likelihood of the linearised model, with both sides
transformed so that its errors would be of one size (Carroll and Ruppert's way).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from sorbeq.estimation.problem import Objective, independent_columns
from sorbeq.models.core import Array, Indices, Mask
from sorbeq.models.numerics.nlp import Evaluation, Loss

_FLOORS = 12
_LEVEL_SPAN = 5.0  # the range of the logarithm of a level, against that of another
_FEWEST_FOR_A_LEVEL = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    score: float  # the logarithm of its likelihood
    residuals: Array  # of the kept rows, in its own standard deviations, after a linear refit


class Scatter:
    """The error models that could describe the rows that are `kept`."""

    def __init__(self, objective: Objective, point: Evaluation, kept: Mask) -> None:
        model = objective.error_model
        whole = model.loss(*model.shapes)
        self._values = whole.target[kept]
        self._curve = np.concatenate(list(model.predictions(point).values()))[kept]
        self._slopes = independent_columns(point.sensitivities[: len(kept)][kept])[0]
        self._sizes = model.sizes[kept]
        lengths = [len(shape.target) for shape in model.shapes.values()]
        group_of = {name: place for place, group in enumerate(model.groups) for name in group}
        self._series = np.repeat(np.arange(len(lengths)), lengths)[kept]
        self._groups = np.repeat([group_of[name] for name in model.shapes], lengths)[kept]
        linked = np.concatenate(list(model.links.values())) & np.append(False, kept[:-1])
        none = np.zeros(len(self._values), bool)
        self._loss = Loss(self._values, ~none * 1.0, none, False, model.correlation * linked[kept])
        self._errors = model.errors

    @property
    def freedom(self) -> int:
        return int(self._slopes.shape[0] - self._slopes.shape[1])

    @np.errstate(all="ignore")
    def _candidate(self, floor: float, groups: Indices) -> Candidate:
        """A standard deviation in proportion to hypot(`floor`, c), with a level for each group."""
        groups = np.unique(groups, return_inverse=True)[1]
        misses = np.arcsinh(self._curve / floor) - np.arcsinh(self._values / floor)
        misses = self._loss.whitened(misses)
        slopes = self._loss.whitened(self._slopes / np.hypot(floor, self._curve)[:, None])
        levels = np.ones(groups.max() + 1)
        for _ in range(6 if len(levels) > 1 else 2):
            used = levels[groups]
            basis, triangle = np.linalg.qr(slopes / used[:, None])
            z = misses / used - basis @ (misses / used @ basis)
            freedoms = np.maximum(np.bincount(groups, 1 - (basis**2).sum(axis=1)), 0.5)
            levels = levels * np.sqrt(np.maximum(np.bincount(groups, z**2) / freedoms, 1e-30))
        score = (
            -np.log(used * np.hypot(floor, self._values)).sum()
            - np.log(np.abs(np.diag(triangle))).sum()
            - z @ z / 2
            + np.log(np.sqrt(np.pi / freedoms) / _LEVEL_SPAN).sum()  # each level is a parameter
        )
        return Candidate(float(score) if np.isfinite(score) else -np.inf, z)

    def candidates(self) -> dict[str, Candidate]:
        """By the word for `errors`; "both" has an absolute part and a proportional one."""
        sizes, one = np.abs(self._values[self._values != 0]), np.zeros_like(self._series)
        least, most = sizes.min(), max(sizes.max(), self._sizes.max())
        found = {"absolute": self._candidate(1e4 * most, one)}
        if (self._values > 0).all():
            found["relative"] = self._candidate(1e-4 * least, one)
        counts = np.bincount(self._series)
        if len(counts) > 1 and counts.min() >= _FEWEST_FOR_A_LEVEL:
            found["per_experiment"] = self._candidate(1e4 * most, self._series)
        if self._errors not in found:
            found[self._errors] = self._candidate(1e4 * most, self._groups)
        floors = np.geomspace(max(least, 1e-9 * most), most, _FLOORS)
        mixed = [self._candidate(floor, self._groups) for floor in floors]
        scores = [candidate.score for candidate in mixed]
        found["both"] = Candidate(
            float(logsumexp(scores) - np.log(_FLOORS)), mixed[int(np.argmax(scores))].residuals
        )
        return found
