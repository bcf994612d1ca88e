"""An NLP whose many rows have few forms, each differentiated once."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from sorbeq.models.core import Array, Indices
from sorbeq.models.numerics.native import Kernel, pattern_of


class Rows:
    """Rows of one form, `body` in `x` and `p`. Each has its constants, and distinct variables."""

    def __init__(
        self, x: ca.SX, p: ca.SX, body: ca.SX, rows: Indices, variables: Indices, constants: Array
    ) -> None:
        self.rows, self._variables, self._constants = rows, variables, constants
        slopes = ca.densify(ca.gradient(body, x))
        curvature = ca.tril(ca.jacobian(slopes, x))
        self._kernels = [
            Kernel([x, p], [output], simplify=False)
            for output in (ca.densify(body), slopes, curvature)
        ]
        first, second = (variables[:, side] for side in pattern_of(curvature))
        self.slope_places = np.repeat(rows, x.numel()), variables.ravel()
        self.curvature_places = (
            np.repeat(rows, curvature.nnz()),
            np.maximum(first, second).ravel(),
            np.minimum(first, second).ravel(),
        )

    def derivative(self, x: Array, order: int) -> Array:
        return self._kernels[order](x[self._variables], self._constants)[0].ravel()


class RowNlp:
    """Row 0 is the objective, and the others are the constraints. Set its start and limits.

    The solver sees each variable and each row multiplied by its scale.
    """

    def __init__(self, groups: Sequence[Rows], scales: Array, row_scales: Array) -> None:
        self._groups, self._scales, self._row_scales = groups, scales, row_scales
        self._rows = np.concatenate([group.rows for group in groups])
        rows, columns = np.hstack([group.slope_places for group in groups])
        self._slope_factors, self._of_objective = row_scales[rows] / scales[columns], rows == 0
        self._objective_columns = columns[rows == 0]
        self.jacobian_pattern = rows[rows > 0] - 1, columns[rows > 0]

        self._curved_rows, first, second = np.hstack([group.curvature_places for group in groups])
        self._curvature_factors = row_scales[self._curved_rows] / scales[first] / scales[second]
        places, self._curvature_sums = np.unique(first * len(scales) + second, return_inverse=True)
        self.hessian_pattern = np.divmod(places, len(scales))

        self.start, self.multipliers = np.zeros(len(scales)), np.zeros(len(row_scales) - 1)
        self.lower, self.upper = np.full(len(scales), -np.inf), np.full(len(scales), np.inf)
        self.limits = np.zeros(len(row_scales) - 1), np.zeros(len(row_scales) - 1)

    def _derivative(self, x: Array, order: int) -> Array:
        return np.concatenate([group.derivative(x / self._scales, order) for group in self._groups])

    def _values(self, x: Array) -> Array:
        values = np.bincount(self._rows, self._derivative(x, 0), len(self._row_scales))
        return np.asarray(values * self._row_scales)

    def objective(self, x: Array) -> float:
        return float(self._values(x)[0])

    def constraints(self, x: Array) -> Array:
        return self._values(x)[1:]

    def gradient(self, x: Array) -> Array:
        gradient, slopes = np.zeros(len(x)), self._derivative(x, 1) * self._slope_factors
        gradient[self._objective_columns] = slopes[self._of_objective]
        return gradient

    def jacobian(self, x: Array) -> Array:
        return np.asarray((self._derivative(x, 1) * self._slope_factors)[~self._of_objective])

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        weights = np.append(objective_factor, multipliers)[self._curved_rows]
        entries = self._derivative(x, 2) * self._curvature_factors * weights
        return np.bincount(self._curvature_sums, entries).astype(float)
