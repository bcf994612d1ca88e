"""Least squares on several systems that share unknown parameters, with the states solved for."""

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from sorbeq.models.core import Array
from sorbeq.models.numerics.nlp.blocks import ResidualBlock


class Chart:
    """The map from the coordinates that an optimiser moves to the unknown parameters' values."""

    def __init__(self, symbols: ca.SX, values: ca.SX) -> None:
        weights = ca.SX.sym("weights", values.numel())
        jacobian = ca.jacobian(values, symbols)
        self.size: int = symbols.numel()
        self.depends: Array = ca.DM.ones(jacobian.sparsity()).full()
        self._first = ca.Function("first", [symbols], [values, jacobian])
        self._second = ca.Function(
            "second", [symbols, weights], [ca.hessian(ca.dot(weights, values), symbols)[0]]
        )

    def __call__(self, point: Array) -> tuple[Array, Array]:
        """The values and their Jacobian."""
        values, jacobian = self._first(point)
        return values.full().ravel(), jacobian.full().reshape(self.size, self.size)

    def curvature(self, point: Array, weights: Array) -> Array:
        """The Hessian of the weighted sum of the values."""
        return np.asarray(self._second(point, weights).full().reshape(self.size, self.size))


class Evaluation:
    """Half the sum of squares at `coordinates`, with its derivatives."""

    def __init__(self, blocks: Sequence[ResidualBlock], chart: Chart, coordinates: Array) -> None:
        self.blocks, self.chart, self.coordinates = blocks, chart, coordinates
        self.values, self.slopes = chart(coordinates)
        losses = [block.loss(block.predictions) for block in blocks]
        self.residuals, self._first, self._stiffness = np.hstack([np.zeros((3, 0)), *losses])
        self.objective = float(self.residuals @ self.residuals) / 2
        # The objective's gradient in each block's predictions.
        self.pulls = [
            block.loss.in_predictions(residuals * first)
            for block, (residuals, first, _) in zip(blocks, losses, strict=True)
        ]

    def moved(self, coordinates: Array) -> "Evaluation":
        """The same problem on the same meshes, solved again at other coordinates."""
        values = self.chart(coordinates)[0]
        return Evaluation([block.at(values) for block in self.blocks], self.chart, coordinates)

    @cached_property
    def _by_value(self) -> Array:
        parts = [np.zeros((0, len(self.values)))]
        for block in self.blocks:
            parts.append(np.zeros((len(block.predictions), len(self.values))))
            parts[-1][:, block.unknowns] = block.slopes
        return np.vstack(parts)

    @cached_property
    def sensitivities(self) -> Array:
        """Of the predictions."""
        return self._by_value @ self.slopes

    @cached_property
    def _whitened(self) -> Array:
        ends = np.cumsum([len(block.predictions) for block in self.blocks], dtype=np.intp)
        pairs = zip(self.blocks, np.split(self.sensitivities, ends), strict=False)
        return np.vstack(
            [self.sensitivities[:0], *(block.loss.whitened(rows) for block, rows in pairs)]
        )

    @cached_property
    def jacobian(self) -> Array:
        """Of the residuals."""
        return np.asarray(self._first[:, None] * self._whitened)

    @property
    def gradient(self) -> Array:
        return np.asarray(self.residuals @ self.jacobian)

    @cached_property
    def information(self) -> Array:
        """The Hessian without the model's own curvature: J'J, for plain least squares."""
        return np.asarray(self._whitened.T * self._stiffness @ self._whitened)

    @cached_property
    def reduced_hessian(self) -> Array:
        """The Lagrangian's Hessian, projected on the null space of the collocation equations."""
        by_value = np.zeros((len(self.values), len(self.values)))
        for block, pull in zip(self.blocks, self.pulls, strict=True):
            by_value[np.ix_(block.unknowns, block.unknowns)] += block.curvature(pull)
        pulls = np.concatenate([np.zeros(0), *self.pulls])
        return np.asarray(
            self.information
            + self.slopes.T @ by_value @ self.slopes
            + self.chart.curvature(self.coordinates, pulls @ self._by_value)
        )
