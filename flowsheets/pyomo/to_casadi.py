"""From Pyomo's expressions to CasADi's.

A discretised model repeats a few forms thousands of times, so an expression is first reduced to its
form, and only the forms are translated.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr, relational_expr

from sorbeq.models.core import InputError
from sorbeq.models.numerics.nlp import Rows

Operation = Callable[..., Any]
# An operation and the earlier steps that it works on; or a leaf's kind, and what tells it apart.
Step = tuple[Any, ...]
_VARIABLE, _CONSTANT, _LITERAL = "variable", "constant", "literal"


def _sum(*terms: Any) -> Any:
    return sum(terms)


_ANGULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_NAMED_ALIKE = ("exp", "log", "log10", "sqrt", *_ANGULAR, *(f"a{name}" for name in _ANGULAR))
_FUNCTIONS = {name: getattr(ca, name) for name in _NAMED_ALIKE} | {"abs": ca.fabs}
_OPERATIONS: list[tuple[type, Operation]] = [
    (numeric_expr.SumExpression, _sum),
    (numeric_expr.ProductExpression, operator.mul),
    (numeric_expr.DivisionExpression, operator.truediv),
    (numeric_expr.PowExpression, operator.pow),
    (numeric_expr.NegationExpression, operator.neg),
    (numeric_expr.Expr_ifExpression, ca.if_else),
    (relational_expr.EqualityExpression, operator.eq),
]


@cache
def _operation_of_kind(kind: type) -> Operation | None:
    return next((operation for base, operation in _OPERATIONS if issubclass(kind, base)), None)


def _named_operation(node: Any) -> Operation | None:
    if isinstance(node, relational_expr.InequalityExpression):
        return operator.lt if node.strict else operator.le
    is_function = isinstance(node, numeric_expr.UnaryFunctionExpression)
    return _FUNCTIONS.get(node.getname()) if is_function else None


def _number(node: Any, operation: Operation | None, parts: list[Any]) -> float:
    try:
        return float(operation(*parts) if operation else pyo.value(node))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f"{node} has no real value. Change what is fixed in it.") from None


class _Form:
    """One expression's steps. A part is a float if it is constant, and otherwise a step's place."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.variables: list[int] = []
        self.constants: list[float] = []

    def _add(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def variable(self, number: int) -> int:
        self.variables.append(number)
        return self._add((_VARIABLE, len(self.variables) - 1))

    def combined(self, node: Any, parts: list[Any]) -> float | int:
        operation = _operation_of_kind(node.__class__)
        if operation is None and node.is_named_expression_type():
            return parts[0]  # type: ignore[no-any-return]
        operation = operation or _named_operation(node)
        if int not in map(type, parts):
            return _number(node, operation, parts)
        if operation is None:
            raise InputError(
                f"{node.getname()} ({type(node).__name__}) cannot be translated. "
                "Write it in smooth algebra."
            )
        for place, part in enumerate(parts):
            if type(part) is int:
                continue
            if operation is operator.pow and place:  # so that x**2 is smooth at zero
                parts[place] = self._add((_LITERAL, part))
            else:
                self.constants.append(part)
                parts[place] = self._add((_CONSTANT, len(self.constants) - 1))
        return self._add((operation, *parts))


class PyomoToCasadi:
    """Collects rows. `variables` are the free ones in them; whatever is fixed gives its value."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._numbers: dict[int, int] = {}
        # By identity, with the node itself so that its identity is not used again.
        self._fixed: dict[int, tuple[Any, float]] = {}
        self._forms: dict[tuple[Step, ...], list[tuple[int, list[int], list[float]]]] = {}

    def _leaf(self, node: Any, form: _Form) -> float | int:
        if not node.is_variable_type() or node.fixed:
            number = pyo.value(node, exception=False)
            if number is None:
                raise InputError(f"{node.name} is fixed but has no value. Give it one.")
            self._fixed[id(node)] = node, float(number)
            return float(number)
        if id(node) not in self._numbers:
            if not node.is_continuous():
                raise InputError(f"the variable {node.name} is not continuous. Fix or relax it.")
            self._numbers[id(node)] = len(self.variables)
            self.variables.append(node)
        return form.variable(self._numbers[id(node)])

    def add(self, expression: Any, row: int) -> bool:
        """Whether it has a free variable. If not, it is left out."""
        form, done, whole = _Form(), dict[int, float | int](), list[Any]()
        # Not by recursion, which a long chain of products would exhaust.
        waiting: list[tuple[Any, Any, list[Any]]] = [(None, iter([expression]), whole)]
        while waiting:
            parent, arguments, parts = waiting[-1]
            for node in arguments:
                if node.__class__ in native_numeric_types:
                    parts.append(float(node))
                elif (key := id(node)) in done:
                    parts.append(done[key])
                elif key in self._fixed:
                    parts.append(self._fixed[key][1])
                elif node.is_expression_type():
                    waiting.append((node, iter(node.args), []))
                    break
                else:
                    parts.append(done.setdefault(key, self._leaf(node, form)))
            else:
                waiting.pop()
                if waiting:
                    done[id(parent)] = part = form.combined(parent, parts)
                    waiting[-1][2].append(part)
                    if type(part) is float:
                        self._fixed[id(parent)] = parent, part
        if form.steps:
            members = self._forms.setdefault(tuple(form.steps), [])
            members.append((row, form.variables, form.constants))
        return bool(form.steps)

    def rows(self) -> list[Rows]:
        found = []
        for steps, members in self._forms.items():
            rows, variables, constants = map(np.array, zip(*members, strict=True))
            x, p = ca.SX.sym("x", variables.shape[1]), ca.SX.sym("p", constants.shape[1])
            leaves, values = {_VARIABLE: x.nonzeros(), _CONSTANT: p.nonzeros()}, list[Any]()
            for kind, *places in steps:
                if kind is _LITERAL:
                    values += places
                elif kind in leaves:
                    values.append(ca.SX(leaves[kind][places[0]]))
                else:
                    values.append(kind(*(values[place] for place in places)))
            found.append(Rows(x, p, values[-1], rows, variables, constants))
        return found
