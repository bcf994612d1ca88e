"""Which experiments to run next, by their Fisher information."""

from sorbeq.estimation.planning.planner import Planner, PriorInformation, Trial
from sorbeq.estimation.planning.prior_information import from_fit, from_values
