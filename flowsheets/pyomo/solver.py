"""IPOPT for any smooth Pyomo model, with no executable and no ASL library."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.dae import DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity
from pyomo.network import Arc
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from sorbeq.flowsheets.pyomo.to_casadi import PyomoToCasadi
from sorbeq.models.core import Array, InputError, located
from sorbeq.models.numerics.nlp import RowNlp, ipopt

_TERMINATIONS = {
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "Not_Enough_Degrees_Of_Freedom": TerminationCondition.invalidProblem,
}
_REFUSED = {
    DerivativeVar: "is not discretised. Apply dae.collocation first.",
    Arc: "is not expanded. Apply network.expand_arcs first.",
    Disjunction: "is a disjunction, which IPOPT cannot solve. Fix its choice.",
    pyo.LogicalConstraint: "is a logical constraint, which IPOPT cannot solve. Remove it.",
    pyo.SOSConstraint: "is a special ordered set, which IPOPT cannot solve. Remove it.",
    Complementarity: "is a complementarity. Apply mpec.simple_nonlinear first.",
}
_CONSTANT_TOLERANCE = 1e-8


def _scaling_factor(component: Any) -> float:
    """The outermost block's entry for it, or for its indexed whole."""
    found, block = 1.0, component.parent_block()
    while block is not None:
        suffix = block.component("scaling_factor")
        if isinstance(suffix, pyo.Suffix) and suffix.active:
            found = suffix.get(component, suffix.get(component.parent_component(), found))
        block = block.parent_block()
    return float(found)


def _ends(pairs: list[tuple[float | None, float | None]], scales: Array) -> tuple[Array, Array]:
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T * scales
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


class _Translated:
    def __init__(self, model: Any) -> None:
        for kind, complaint in _REFUSED.items():
            for component in model.component_data_objects(kind, active=True):
                raise InputError(f"{component.name} {complaint}")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(
                f"{objectives[0].name} and {objectives[1].name} are both active. Deactivate one."
            )
        self.translator, self.constraints, self.broken = PyomoToCasadi(), list[Any](), list[str]()
        self.weight = 1.0
        for objective in objectives:
            with located(objective.name):
                self.weight = int(objective.sense) * _scaling_factor(objective)
                self.translator.add(objective.expr, 0)
        for each in model.component_data_objects(pyo.Constraint, active=True):
            try:
                is_free = self.translator.add(each.body, len(self.constraints) + 1)
            except InputError as error:
                raise InputError(error.message, each.name) from None
            if is_free:
                self.constraints.append(each)
            elif (
                not min(each.lslack(), each.uslack()) * _scaling_factor(each)
                >= -_CONSTANT_TOLERANCE
            ):
                self.broken.append(each.name)
        self.scales = np.array(
            [_scaling_factor(variable) for variable in self.translator.variables]
        )
        self.row_scales = np.array([_scaling_factor(constraint) for constraint in self.constraints])

    def nlp(self) -> RowNlp:
        variables, scales = self.translator.variables, self.scales
        nlp = RowNlp(self.translator.rows(), scales, np.append(self.weight, self.row_scales))
        nlp.start = np.array([variable.value or 0.0 for variable in variables]) * scales
        nlp.lower, nlp.upper = _ends([variable.bounds for variable in variables], scales)
        nlp.limits = _ends(
            [(constraint.lb, constraint.ub) for constraint in self.constraints], self.row_scales
        )
        return nlp

    def load(self, model: Any, found: ipopt.Attempt) -> None:
        variables, scales = self.translator.variables, self.scales
        for variable, value in zip(variables, (found.x / scales).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        # As Pyomo has them: the objective's slope in each right-hand side or bound.
        at_bounds = -found.bound_multipliers * scales / self.weight
        wanted = {
            "dual": (self.constraints, -found.multipliers * self.row_scales / self.weight),
            "ipopt_zL_out": (variables, np.where(found.bound_multipliers < 0, at_bounds, 0.0)),
            "ipopt_zU_out": (variables, np.where(found.bound_multipliers > 0, at_bounds, 0.0)),
        }
        for name, (components, values) in wanted.items():
            suffix = model.component(name)
            if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
                suffix.clear_all_values()
                suffix.update(zip(components, values.tolist(), strict=True))


@pyo.SolverFactory.register("sorbeq.ipopt", doc="IPOPT from wheels, through cyipopt or CasADi")
class Solver:
    """`options` are IPOPT's, and `backend`. A model's values change only if it is solved."""

    name = "sorbeq.ipopt"

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**options or {})

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        symbolic_solver_labels: bool = False,
    ) -> Any:
        chosen = {
            **ipopt.COLD_OPTIONS,
            "mumps_pivtol": 1e-6,  # IPOPT's own
            "print_level": 5 if tee else 0,
            **self.options,
            **(options or {}),
        }
        chosen |= {"max_wall_time": float(timelimit)} if timelimit else {}
        # The factors are applied in the translation, so IPOPT has none to be given.
        chosen |= (
            {"nlp_scaling_method": "none"}
            if chosen.get("nlp_scaling_method") == "user-scaling"
            else {}
        )
        backend = ipopt.choose_backend(chosen.pop("backend", None))
        problem, results = _Translated(model), SolverResults()
        results.problem.number_of_variables = len(problem.translator.variables)
        results.problem.number_of_constraints = len(problem.constraints)
        condition, message = TerminationCondition.optimal, "no free variable"
        if problem.broken:
            condition = TerminationCondition.infeasible
            message = f"{problem.broken[0]} has no free variable, and does not hold"
        elif problem.translator.variables:
            found = ipopt.attempt(problem.nlp(), backend, chosen)
            message, results.solver.iterations = found.report.status, found.report.iterations
            condition = (
                condition
                if found.converged
                else _TERMINATIONS.get(message, TerminationCondition.error)
            )
            if found.converged and load_solutions:
                problem.load(model, found)
        results.solver.name = self.name
        results.solver.message = message
        results.solver.termination_condition = condition
        failed = (
            SolverStatus.error
            if condition in (TerminationCondition.error, TerminationCondition.invalidProblem)
            else SolverStatus.warning
        )
        results.solver.status = (
            SolverStatus.ok if condition == TerminationCondition.optimal else failed
        )
        return results
