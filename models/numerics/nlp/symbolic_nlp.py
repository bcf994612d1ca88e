"""An NLP that is written out as CasADi expressions."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from sorbeq.models.core import Array
from sorbeq.models.numerics.native import Kernel, pattern_of


class SymbolicNlp:
    """Set its start, bounds and limits before a solve.

    `parameters(x, order)` gives the values of `p`, which need be right only for the derivatives up
    to that order. That lets a quadratic model about x stand for a function computed elsewhere.
    """

    def __init__(self, x: ca.SX, objective: ca.SX, constraints: ca.SX, p: ca.SX) -> None:
        count = constraints.numel()
        objective, constraints = ca.densify(ca.SX(objective)), ca.densify(constraints)
        weights, factor = ca.SX.sym("weights", count), ca.SX.sym("factor")
        jacobian = ca.jacobian(constraints, x)
        hessian = ca.tril(ca.hessian(factor * objective + ca.dot(weights, constraints), x)[0])
        self.jacobian_pattern, self.hessian_pattern = pattern_of(jacobian), pattern_of(hessian)
        self._values = Kernel([x, p], [objective, constraints], simplify=False)
        self._slopes = Kernel(
            [x, p], [ca.densify(ca.gradient(objective, x)), jacobian], simplify=False
        )
        self._curvature = Kernel([x, p, weights, factor], [hessian], simplify=False)

        self.start, self.multipliers = np.zeros(x.numel()), np.zeros(count)
        self.lower, self.upper = np.full(x.numel(), -np.inf), np.full(x.numel(), np.inf)
        self.limits = np.zeros(count), np.zeros(count)
        self.parameters: Callable[[Array, int], Array] = lambda x, order: np.zeros(0)

    def objective(self, x: Array) -> float:
        return float(self._values(x, self.parameters(x, 0))[0][0])

    def constraints(self, x: Array) -> Array:
        return self._values(x, self.parameters(x, 0))[1]

    def gradient(self, x: Array) -> Array:
        return self._slopes(x, self.parameters(x, 1))[0]

    def jacobian(self, x: Array) -> Array:
        return self._slopes(x, self.parameters(x, 1))[1]

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        return self._curvature(x, self.parameters(x, 2), multipliers, np.array([objective_factor]))[
            0
        ]
