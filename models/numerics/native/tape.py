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

from sorbeq.models.core import Array

# In the order of tape.h.
OPERATIONS = (
    "INPUT OUTPUT SCALE ADD_SCALED CONST ASSIGN ADD SUB MUL DIV NEG SQ TWICE INV SQRT "
    "FABS SIGN FMIN "
    "FMAX LT LE EQ NE NOT AND OR IF_ELSE_ZERO EXP LOG POW CONSTPOW SINH COSH TANH ASINH "
    "ATAN ERF LOG1P"
)
_INPUT, _OUTPUT, _SCALE, _ADD_SCALED, _CONST, _, _ADD, _SUB, _MUL = range(9)
_CODES = {getattr(ca, f"OP_{name}", None): code for code, name in enumerate(OPERATIONS.split())}
_WIDTH = 16
_MOST_ARRAYS = 16  # inputs and outputs together, for which tape.h has room

Count, Pointer, Real = ctypes.c_int64, ctypes.c_void_p, ctypes.c_double
_SIGNATURES: dict[str, list[Any]] = {
    "run_tape": [Pointer, Pointer, Count, Count, Pointer],
    "linearise": [Pointer, Real, Pointer],
    "solve": [Pointer, Pointer, Count, Count],
    "newton": [Pointer, Pointer, Real, Pointer, Pointer],
    "store": [Pointer, Pointer],
    "probe": [Pointer, Real, *[Pointer] * 5],
}


@cache
def _loaded() -> ctypes.CDLL | None:
    found = find_spec("sorbeq.models.numerics.native._library")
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
    _fields_ = fields(Pointer, "first") + fields(Count, "time_stride node_stride")


def aligned(size: int) -> Array:
    """Work space that begins on a cache line."""
    space = np.empty(size + 8)
    return space[-space.ctypes.data // 8 % 8 :][:size]


Instruction = tuple[int, int, int, int, float]  # operation, result, two operands, a constant


def _instructions(function: ca.Function) -> list[Instruction]:
    """A constant factor joins its product, and gets its slot only if something else reads it."""
    found: list[Instruction] = []
    constants: dict[int, float] = {}  # by slot
    unwritten: set[int] = set()
    kind_of = function.instruction_id
    reads = function.instruction_input
    writes = function.instruction_output
    for index in range(function.n_instructions()):
        code, target = _CODES.get(kind_of(index), -1), writes(index)
        if code == _CONST:
            constants[target[0]] = function.instruction_constant(index)
            unwritten.add(target[0])
            continue
        operands = reads(index)
        first, second, factor = operands[0], operands[-1], 0.0
        if code == _MUL and (first in constants) != (second in constants):
            first, second = (second, first) if first in constants else (first, second)
            code, factor, second = _SCALE, constants[second], first
        if code != _INPUT and unwritten:
            for slot in unwritten & {first, second}:
                found.append((_CONST, slot, 0, 0, constants[slot]))
                unwritten.remove(slot)
        if code == _OUTPUT:
            found.append((code, target[0], first, target[1], 0.0))
            continue
        found.append((code, target[0], first, second, factor))
        constants.pop(target[0], None)
        unwritten.discard(target[0])
    return found


def _fused(instructions: list[Instruction]) -> list[Instruction]:
    """With each scaling that only the next sum reads folded into that sum. It works backwards."""
    found: list[Instruction] = []
    live: set[int] = set()  # the slots that are still to be read
    while instructions:
        code, result, first, second, factor = instructions.pop()
        if code != _OUTPUT:
            live.discard(result)
        if (
            code in (_ADD, _SUB)
            and first != second
            and second not in live
            and instructions[-1][:2] == (_SCALE, second)
        ):
            _, _, second, _, factor = instructions.pop()
            code, factor = _ADD_SCALED, factor if code == _ADD else -factor
        if code not in (_INPUT, _CONST):
            live.update((first,) if code == _OUTPUT else (first, second))
        found.append((code, result, first, second, factor))
    return found[::-1]


class Tape:
    """A function's instructions. It is not `complete` if the library cannot run them."""

    def __init__(self, function: ca.Function) -> None:
        table = np.array(_fused(_instructions(function))).reshape(-1, 5)
        self._code, self._constants = table[:, :4].astype(np.int32, order="C"), table[:, 4].copy()
        has_room = function.n_in() + function.n_out() <= _MOST_ARRAYS
        self.complete = has_room and bool((self._code[:, 0] >= 0).all())
        self.work_size: int = _WIDTH * function.sz_w()
        self.header = TapeHeader(
            len(table),
            function.n_in(),
            function.n_out(),
            self._code.ctypes.data,
            self._constants.ctypes.data,
        )

    def run(self, *arrays: Array) -> None:
        """On the inputs, then the contiguous outputs. They broadcast to ([times,] nodes, width)."""
        shape = (1, *arrays[0].shape[:-1])[-2:]
        whole = (np.ascontiguousarray(array, dtype=float) for array in arrays)
        held = [np.broadcast_to(array, (*shape, array.shape[-1])) for array in whole]
        rows = (Rows * len(held))(
            *(Rows(array.ctypes.data, *(n // 8 for n in array.strides[:2])) for array in held)
        )
        work = aligned(self.work_size)
        library().run_tape(ctypes.byref(self.header), rows, *shape, work.ctypes.data)
