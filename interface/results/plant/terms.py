"""The limits and the prices on which a plant's figures rest."""

import numpy as np
import pandas as pd

from sorbeq.flowsheets.trains import Criterion, pays_for_head
from sorbeq.models.case import Case
from sorbeq.models.core import time_unit
from sorbeq.models.study import Costs
from sorbeq.results import Annex, Section


def _judged(criterion: Criterion) -> str:
    if isinstance(criterion.averaged, bool):
        return "the mean since the start" if criterion.averaged else "every instant"
    unit, size = time_unit(criterion.window)
    return f"the running mean over {criterion.window / size:.5g} {unit}"


def limits_annex(criterion: Criterion, case: Case) -> Annex:
    """A row for each limit, and one for the solutes that none covers."""
    rows = [
        (
            limit.label,
            limit.value,
            limit.unit,
            ", ".join(case.components[member].solute for member in limit.members),
            _judged(criterion),
            limit.source or "the study",
        )
        for limit in criterion.limits
    ]
    if uncovered := criterion.uncovered(case):
        rows.append(("none", np.nan, "", ", ".join(uncovered), "", ""))
    columns = ["limit", "value", "unit", "solutes", "applies to", "source"]
    return Annex("limits", "Limits", pd.DataFrame(rows, columns=columns))


def cost_basis(prices: Costs) -> Section:
    """In words, for a reader who has only the report."""
    source = (
        f"Costs are in US dollars of 2020, by the US EPA's work-breakdown curves for "
        f"{prices.contactor} contactors as WaterTAP has them. The installed cost is "
        f"{prices.installation:g} times that of the equipment."
        if prices.source
        else "Costs are in the currency of the study's prices."
    )
    pumping = "includes" if pays_for_head(prices) else "leaves out"
    terms = (
        f"Each year bears {100 * prices.annuity:g}% of the installed cost as an annuity, and "
        f"{100 * prices.maintenance:g}% for maintenance. Spare vessels: {prices.spare_vessels}. "
        f"Carbon costs {prices.carbon:.3g} a kg, a changeout {prices.changeout:g} more, and "
        f"electricity {prices.electricity:g} a kWh. Pumping {pumping} the beds' pressure drop."
    )
    return Section("Basis of the costs", notes=[source, terms])
