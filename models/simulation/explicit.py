"""The solution of a closed form, or of bottles at equilibrium: a formula to evaluate."""

from collections.abc import Sequence
from functools import lru_cache

import casadi as ca
import numpy as np
import sympy as sp

from sorbeq.models.case import FormulaModel, Run
from sorbeq.models.core import Array
from sorbeq.models.discretisation import NO_GRID, MeshSpec
from sorbeq.models.numerics.nlp import Formula, FormulaBlock, ResidualBlock
from sorbeq.models.physics import L, V, W, c_i, rho_b, u
from sorbeq.models.simulation.solution import Solution
from sorbeq.models.symbolic import c, t, translate

_QUADRATURE_POINTS = 4001


@lru_cache(maxsize=128)
def _compiled(model: FormulaModel, expression: sp.Expr) -> Formula:
    """`expression` as a function of the model's parameters, then a measured concentration."""
    symbols = (*model.parameters, c)
    p = ca.SX.sym("p", len(symbols))
    known = {symbol: p[index] for index, symbol in enumerate(symbols)}
    if model.form is None or model.form.for_beds or expression != model.concentration:
        return Formula(p, translate(expression, known))
    # A root of time has no derivative at zero, where no carbon has taken anything up yet.
    begun = known[t] > 0
    later = translate(expression, known | {t: ca.if_else(begun, known[t], 1.0)})
    return Formula(p, ca.if_else(begun, later, known[c_i]))


class ExplicitSolution(Solution):
    def __init__(self, run: Run) -> None:
        assert isinstance(run.model, FormulaModel)
        self._run, self._model = run, run.model

    @property
    def run(self) -> Run:
        return self._run

    @property
    def mesh_spec(self) -> MeshSpec:
        return NO_GRID

    @property
    def size(self) -> int:
        return 0

    @property
    def mass_balance_error(self) -> float:
        return 0.0  # the loading is by definition what the liquid lost

    @property
    def knots(self) -> Array:
        return self.run.curve_times

    def _block(
        self, expression: sp.Expr, times: Array, measured: Array | float, free: Sequence[str]
    ) -> FormulaBlock:
        run = self.run
        given = {**run.per_vessel, t.name: times}
        columns = np.broadcast_arrays(
            *(given[each.name] for each in self._model.parameters), measured
        )
        return FormulaBlock(
            _compiled(self._model, expression), np.column_stack(columns), free=self._places(free)
        )

    def curve_block(self, times: Array, free: Sequence[str]) -> ResidualBlock:
        return self._block(self._model.concentration, times, 0.0, free)

    def regression(self, free: Sequence[str]) -> tuple[ResidualBlock, Array]:
        data = self.run.data
        times, values = data.times[data.used], data.values[data.used]
        measured, predicted = self._model.regression
        return self._block(predicted, times, values, free), self._block(
            measured, times, values, ()
        ).predictions

    def concentration(self, times: Array) -> Array:
        """NaN where the form does not hold."""
        if not len(times):
            return np.zeros(0)
        curve = self.curve_block(times, ()).predictions
        return np.where([self._model.holds_at(each) for each in curve / self.run.c0], curve, np.nan)

    def loading(self, times: Array) -> Array:
        run = self.run
        values = run.per_vessel
        if not run.model.contactor.flows:
            return np.asarray(
                values[V.name] * (values[c_i.name] - self.concentration(times)) / values[W.name]
            )
        fine = np.linspace(0.0, run.duration, _QUADRATURE_POINTS)
        lost = run.c0 - self.concentration(fine)
        total = np.append(0.0, np.cumsum((lost[1:] + lost[:-1]) / 2 * np.diff(fine)))
        carbon = run.values.get(rho_b.name, np.nan) * run.values[L.name]
        return np.asarray(np.interp(times, fine, total) * run.values[u.name] / carbon)
