"""An NLP that is written out as CasADi expressions."""

import casadi as ca
import numpy as np

from sorbeq.models.core import Array
from sorbeq.models.numerics.native import Kernel, pattern_of


class SymbolicNlp:
    """Set its start, bounds and limits before a solve."""

    def __init__(self, x: ca.SX, objective: ca.SX, constraints: ca.SX) -> None:
        count = constraints.numel()
        objective, constraints = ca.densify(ca.SX(objective)), ca.densify(constraints)
        weights, factor = ca.SX.sym("weights", count), ca.SX.sym("factor")
        jacobian = ca.jacobian(constraints, x)
        hessian = ca.tril(ca.hessian(factor * objective + ca.dot(weights, constraints), x)[0])
        self.jacobian_pattern, self.hessian_pattern = pattern_of(jacobian), pattern_of(hessian)
        self._values = Kernel([x], [objective, constraints], simplify=False)
        self._slopes = Kernel(
            [x], [ca.densify(ca.gradient(objective, x)), jacobian], simplify=False
        )
        self._curvature = Kernel([x, weights, factor], [hessian], simplify=False)

        self.start, self.multipliers = np.zeros(x.numel()), np.zeros(count)
        self.lower, self.upper = np.full(x.numel(), -np.inf), np.full(x.numel(), np.inf)
        self.limits = np.zeros(count), np.zeros(count)

    def objective(self, x: Array) -> float:
        return float(self._values(x)[0][0])

    def constraints(self, x: Array) -> Array:
        return self._values(x)[1]

    def gradient(self, x: Array) -> Array:
        return self._slopes(x)[0]

    def jacobian(self, x: Array) -> Array:
        return self._slopes(x)[1]

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        return self._curvature(x, multipliers, np.array([objective_factor]))[0]
