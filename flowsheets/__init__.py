"""The adsorber in Pyomo. Importing this registers `SolverFactory("sorbeq.ipopt")`.

The WaterTAP unit is in `sorbeq.flowsheets.watertap`.
"""

from sorbeq.flowsheets.pyomo import solver, to_pyomo

__all__ = ["to_pyomo"]
