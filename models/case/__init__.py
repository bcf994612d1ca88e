"""An experiment as equations and SI numbers, for one solute or many."""

from sorbeq.models.case.case import (
    COMMON,
    Case,
    Mixture,
    Solutes,
    alone,
    at_start,
    has_data,
    pace,
    places_of,
    solutes_of,
)
from sorbeq.models.case.component import Data, GridChoice, Replacement, Run
from sorbeq.models.case.equilibrium import c_ref, q_ref
from sorbeq.models.case.joint_equilibrium import IAST, NONE, OCCUPANCY
from sorbeq.models.case.model import DynamicModel, FormulaModel, Model
from sorbeq.models.case.numbers import (
    check_laws,
    derived_values,
    dimensionless,
    of_flow,
    range_warnings,
    saturation,
)
from sorbeq.models.case.plausibility import implausible
from sorbeq.models.case.time_scales import TimeScales, time_scales_of
