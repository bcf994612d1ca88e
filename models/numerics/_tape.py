"""CasADi functions in the compiled library, which runs them on many points at once.

The library is built at installation where there is a compiler. Without it the results are the
same to round-off, by CasADi's interpreter and LAPACK, and take several times as long.
"""

import ctypes
import os
from functools import cache
from importlib.util import find_spec
from typing import Any

import casadi as ca
import numpy as np

from sorbeq.models.numerics._polynomials import Array

# In the order of tape.h.
OPERATIONS = (
    "INPUT OUTPUT CONST ASSIGN ADD SUB MUL DIV NEG SQ TWICE INV SQRT FABS SIGN FMIN FMAX LT LE EQ "
    "NE NOT AND OR IF_ELSE_ZERO EXP LOG POW CONSTPOW SINH COSH TANH ASINH ATAN ERF LOG1P"
)
_CODES = {getattr(ca, f"OP_{name}"): code for code, name in enumerate(OPERATIONS.split())}
_WIDTH = 16

Count, Pointer, Real = ctypes.c_int64, ctypes.c_void_p, ctypes.c_double
_SIGNATURES: dict[str, list[Any]] = {
    "run_tape": [Pointer, Pointer, Count, Pointer],
    "linearise": [Pointer, Real, Pointer],
    "solve": [Pointer, Pointer, Count, Count],
    "newton": [Pointer, Pointer, Real, Pointer, Pointer],
    "store": [Pointer, Pointer],
    "probe": [Pointer, Real, *[Pointer] * 5],
}


@cache
def _loaded() -> ctypes.CDLL | None:
    found = find_spec("sorbeq.models.numerics._native")
    if found is None or found.origin is None:
        return None
    loaded = ctypes.CDLL(found.origin)
    for name, arguments in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.argtypes, function.restype = arguments, Count if name == "newton" else None
    return loaded


def library() -> Any:
    """None where it was not built, or is turned off."""
    return None if os.environ.get("SORBEQ_COMPILED") == "0" else _loaded()


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class TapeHeader(ctypes.Structure):
    _fields_ = fields(Count, "length inputs outputs") + fields(Pointer, "code constants")


class Rows(ctypes.Structure):
    _fields_ = fields(Pointer, "first") + fields(Count, "time_stride cell_stride")


class Tape:
    """A function's instructions. It is not `complete` if the library lacks one of them."""

    def __init__(self, function: ca.Function) -> None:
        code, constants = list[int](), list[float]()
        kind_of, reads, writes = (
            function.instruction_id,
            function.instruction_input,
            function.instruction_output,
        )
        for index in range(function.n_instructions()):
            kind, target = kind_of(index), writes(index)
            if kind == ca.OP_CONST:
                operands = [len(constants)]
                constants.append(function.instruction_constant(index))
            else:
                operands = reads(index)
            last = target[1] if kind == ca.OP_OUTPUT else operands[-1]
            code += _CODES.get(kind, -1), target[0], operands[0], last
        self._code, self._constants = np.array(code, dtype=np.int32), np.array(constants)
        self.complete = bool((self._code[::4] >= 0).all())
        self.work_size: int = _WIDTH * function.sz_w()
        self.header = TapeHeader(
            len(code) // 4,
            function.n_in(),
            function.n_out(),
            self._code.ctypes.data,
            self._constants.ctypes.data,
        )

    def run(self, points: int, *arrays: Array) -> None:
        """On the inputs and then the outputs, each contiguous and with a row for each point."""
        rows = (Rows * len(arrays))(*(Rows(each.ctypes.data, 0, each.shape[-1]) for each in arrays))
        work = np.empty(self.work_size)
        library().run_tape(ctypes.byref(self.header), rows, points, work.ctypes.data)
