"""The findings of designs and trains. They are apart because they bring Pyomo with them."""

from sorbeq.results.plant.bed import (
    comparison_table,
    constraint_table,
    design_table,
    design_warnings,
    limit_table,
)
from sorbeq.results.plant.terms import sweep_terms
from sorbeq.results.plant.trains import train_findings
