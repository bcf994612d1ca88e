"""Beds in service: the limits that end it, sweeps, and trains of contactors."""

from sorbeq.flowsheets.trains.arrangements import in_series, lead_lag, staggered, stirred
from sorbeq.flowsheets.trains.costs import (
    ASSUMED_TEMPERATURE,
    Q,
    bed_volume,
    cost_formulas,
    cost_warnings,
    pays_for_head,
    pressure_drop,
    t_changeout,
)
from sorbeq.flowsheets.trains.criterion import Criterion, weights_of
from sorbeq.flowsheets.trains.effluent import Effluent
from sorbeq.flowsheets.trains.limits import Limit, limits_of
from sorbeq.flowsheets.trains.rotation import train_of
from sorbeq.flowsheets.trains.service import (
    carbon_usage,
    column_named,
    first_horizon,
    long_enough,
    steady_bed,
)
from sorbeq.flowsheets.trains.sweep import SweptBed, beds_of, outcome_of, swept_bed
