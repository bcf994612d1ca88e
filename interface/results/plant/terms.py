"""The limits and the prices on which a plant's figures rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sorbeq.flowsheets.trains import Criterion, SweptBed, cost_warnings, pays_for_head
from sorbeq.models.case import Case
from sorbeq.models.core import time_unit
from sorbeq.models.study import Costs, Sweep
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
    changeout = f"Each changeout adds {prices.changeout:g}. " if prices.changeout else ""
    terms = (
        f"Each year bears {100 * prices.annuity:g}% of the installed cost as an annuity, and "
        f"{100 * prices.maintenance:g}% for maintenance. Spare vessels: {prices.spare_vessels}. "
        f"Carbon costs {prices.carbon:.4g} a kg, and electricity {prices.electricity:g} a kWh. "
        f"{changeout}Pumping {pumping} the beds' pressure drop."
    )
    return Section("Basis of the costs", notes=[source, terms])


def sweep_terms(
    beds: Sequence[SweptBed], options: Sweep
) -> tuple[list[Annex | Section], list[str]]:
    """With the warnings that are the whole sweep's."""
    terms, warnings = list[Annex | Section](), []
    if options.limit is not None:
        same = len({bed.criteria for bed in beds}) == 1
        notes = [] if same else ["These are the first bed's; they change with the feed."]
        terms.append(replace(limits_annex(beds[0].criteria[0], beds[0].case), notes=notes))
    if options.costs is not None:
        terms.append(cost_basis(options.costs))
        for extreme in (min, max):
            warnings += cost_warnings(options.costs, extreme(bed.volume for bed in beds))
    return terms, warnings
