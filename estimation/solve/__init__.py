"""From starting values to the optimum, on grids that are fine enough for it."""

from sorbeq.estimation.solve.data_use import data_notes, data_warnings
from sorbeq.estimation.solve.descent import descend, evaluate
from sorbeq.estimation.solve.diagnostics import residual_warnings
from sorbeq.estimation.solve.grids import ALLOWED_SHIFT, FitGrids
from sorbeq.estimation.solve.optimum import Optimum, optimise
from sorbeq.estimation.solve.starts import presolve, scattered
