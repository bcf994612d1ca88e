"""Orthogonal collocation in r, discontinuous Galerkin in z, and Radau IIA in t."""

from sorbeq.models.numerics.grids.axial import NODES_PER_ELEMENT, AxialGrid, axial_grid, repeated
from sorbeq.models.numerics.grids.polynomials import differentiation, gauss, interpolation
from sorbeq.models.numerics.grids.radau import (
    NODES,
    POINTS,
    SLOPES,
    STAGES,
    WEIGHTS,
    TimeMesh,
    Trajectory,
    stages_of,
)
from sorbeq.models.numerics.grids.radial import SHELL_DEGREE, RadialGrid, radial_grid
