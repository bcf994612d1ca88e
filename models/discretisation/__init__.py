"""A case on a mesh, as a DAE that is derived from the declared equations."""

from sorbeq.models.discretisation.first_guess import first_mesh, rough_mesh
from sorbeq.models.discretisation.mesh_spec import NO_GRID, Axis, MeshSpec
from sorbeq.models.discretisation.problem import Problem
