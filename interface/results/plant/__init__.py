"""The findings of designs and trains. They are apart because they bring Pyomo with them."""

from sorbeq.results.plant.bed import constraint_table, design_warnings, is_shown
from sorbeq.results.plant.terms import cost_basis, limits_annex
from sorbeq.results.plant.trains import train_findings
