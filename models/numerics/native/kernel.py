"""A CasADi function of one point, applied to many."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from sorbeq.models.core import Array, Indices
from sorbeq.models.numerics.native.tape import Tape, library

Pattern = tuple[Indices, Indices]


class Kernel:
    """A CasADi function of one point, applied to stacks of points."""

    _KEPT_SIZES = 16
    _WORTH_A_TAPE = 300  # points

    def __init__(
        self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX], simplify: bool = True
    ) -> None:
        self._function = ca.Function("kernel", list(inputs), list(outputs), {"cse": simplify})
        self._sizes = [output.nnz() for output in outputs]
        self._local = threading.local()  # a buffer serves one call at a time

    def __call__(self, *arguments: Array) -> list[Array]:
        """Each output's nonzeros. The arguments broadcast to the first, and so do the outputs."""
        stack = arguments[0].shape[:-1]
        results = [np.empty((*stack, size)) for size in self._sizes]
        points = math.prod(stack)
        if points >= self._WORTH_A_TAPE and library() is not None and self._tape.complete:
            self._tape.run(*arguments, *results)
            return results
        buffer, evaluate = self._buffer(points)
        full = (
            argument
            if argument.shape[:-1] == stack
            else np.broadcast_to(argument, (*stack, argument.shape[-1]))
            for argument in arguments
        )
        held = [np.ascontiguousarray(array, dtype=float) for array in full]
        for index, argument in enumerate(held):
            buffer.set_arg(index, argument.data)
        for index, result in enumerate(results):
            buffer.set_res(index, result.data)
        evaluate()
        return results

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._function)

    def _buffer(self, points: int) -> tuple[Any, Any]:
        buffers: dict[int, tuple[Any, Any]] = vars(self._local).setdefault("buffers", {})
        if points not in buffers:
            if len(buffers) >= self._KEPT_SIZES:
                buffers.clear()
            buffers[points] = self._function.map(points).buffer()
        return buffers[points]


def pattern_of(matrix: ca.SX) -> Pattern:
    rows, columns = matrix.sparsity().get_triplet()
    return np.array(rows, dtype=np.intp), np.array(columns, dtype=np.intp)


def nonzeros(matrix: ca.SX) -> ca.SX:
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))
