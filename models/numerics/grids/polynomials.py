"""Quadrature rules on [0, 1] and the Lagrange polynomials through their nodes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_jacobi

from sorbeq.models.core import Array


def gauss(count: int, power: float = 0.0) -> tuple[Array, Array]:
    """Gauss nodes and weights for the weight function x**power."""
    nodes, weights = roots_jacobi(count, 0.0, power)
    return (nodes + 1) / 2, weights / 2 ** (power + 1)


def radau(count: int, power: float = 0.0) -> tuple[Array, Array]:
    """Nodes that include 1, and their weights, for the weight function x**power."""
    nodes = np.append((roots_jacobi(count - 1, 1.0, power)[0] + 1) / 2, 1.0)
    return nodes, _weights(nodes, power)


def lobatto(count: int) -> tuple[Array, Array]:
    """Nodes that include both ends, and their weights."""
    nodes = np.concatenate([[0.0], (roots_jacobi(count - 2, 1.0, 1.0)[0] + 1) / 2, [1.0]])
    return nodes, _weights(nodes, 0.0)


def _weights(nodes: Array, power: float) -> Array:
    points, weights = gauss(len(nodes), power)
    return weights @ interpolation(nodes, points)


def interpolation(nodes: Array, points: ArrayLike) -> Array:
    """The matrix from values at `nodes` to their polynomial's values at `points`."""
    same = np.eye(len(nodes), dtype=bool)
    gaps = np.where(same, 1.0, nodes[:, None] - nodes)
    offsets = np.atleast_1d(points)[:, None, None] - nodes
    return np.asarray(np.where(same, 1.0, offsets / gaps).prod(axis=2))


def differentiation(nodes: Array) -> Array:
    """The matrix from values at `nodes` to their polynomial's slopes there."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    matrix: Array = products[:, None] / products / gaps
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))
