"""Whole fits: of one model, of several in comparison, and of van 't Hoff's line."""

from sorbeq.estimation.fitting.comparison import criteria, with_model
from sorbeq.estimation.fitting.fit import Outcome, fit_study
from sorbeq.estimation.fitting.thermodynamics import van_t_hoff
