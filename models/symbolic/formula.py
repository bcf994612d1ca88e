"""A user's formula. Its text is parsed to a tree, and only arithmetic is taken from that."""

import ast
import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

import sympy as sp

from sorbeq.models.core import InputError, choices, quoted

LONGEST_FORMULA = 400
_DEEPEST = 40
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {
    "exp": sp.exp,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "tanh": sp.tanh,
    "log10": lambda x: sp.log(x) / math.log(10),
}


def _bounded(expression: sp.Expr) -> sp.Expr:
    """Checked at every step, so that a tower of powers is refused before it is worked out."""
    for number in (expression,) if expression.is_number else expression.atoms(sp.Number):
        if not (number.is_real and number.is_finite and abs(number) < 1e100):
            raise InputError("the formula holds a number that is too large or not real. Check it.")
    if expression.has(sp.I, sp.zoo):
        raise InputError("the formula divides by zero or is not real. Check it.")
    return expression


def _build(node: ast.AST, symbol: Callable[[str], sp.Expr], depth: int) -> sp.Expr:
    if depth > _DEEPEST:
        raise InputError("the formula is nested too deeply. Simplify it.")

    def parts(*children: ast.AST) -> list[sp.Expr]:
        return [_bounded(_build(child, symbol, depth + 1)) for child in children]

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return sp.Float(number, 15)  # never an integer, whose powers SymPy works out exactly
        case ast.Name(id=name) if name not in _FUNCTIONS and not name.startswith("_"):
            return symbol(name)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](*parts(left, right))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](*parts(operand))
        case ast.Call(ast.Name(id=name), [argument], []):
            if name not in _FUNCTIONS:
                raise InputError(f"{name!r} is not a function here. {choices(name, _FUNCTIONS)}")
            return _FUNCTIONS[name](*parts(argument))
    raise InputError(
        f"{quoted(ast.unparse(node))} cannot stand in a formula. Use numbers, names, + - * / ^, "
        f"brackets and {', '.join(_FUNCTIONS)}."
    )


def parse_formula(text: object, symbol: Callable[[str], sp.Expr]) -> sp.Expr:
    """The expression in `text`, with `symbol` asked for each name."""
    if not isinstance(text, str) or len(text) > LONGEST_FORMULA:
        raise InputError(f"a formula is text of up to {LONGEST_FORMULA} characters. Write it so.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip().replace("^", "**"), mode="eval")
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise InputError(
            f"{quoted(text)} is not a formula. Check its brackets, and write * for every product."
        ) from None
    try:
        return _bounded(_build(tree.body, symbol, 0))
    except (ArithmeticError, RecursionError):
        raise InputError("the formula divides by zero or overflows. Check it.") from None
