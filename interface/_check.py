"""What a study says, before anything is solved."""

from typing import Any

import numpy as np
import pandas as pd

from sorbeq._analysis import Analysis
from sorbeq._inputs import table_sections
from sorbeq._sections import Section, figure, time_unit
from sorbeq.estimation.problem import Objective
from sorbeq.models.assembly import (
    Study,
    cases_of,
    components_of,
    origin_of,
    require_study,
    require_values,
)
from sorbeq.models.case import (
    DynamicModel,
    Run,
    check_laws,
    derived_values,
    dimensionless,
    implausible,
    of_flow,
    range_warnings,
    time_scales_of,
)
from sorbeq.models.core import located
from sorbeq.models.physics import L, V, W, eps, rho_b, u

_FIRST_ROWS = 3


def _figures(run: Run) -> dict[str, Any]:
    """Those that take a value still to be fitted are left out."""
    complete = all(each.name in run.values for each in run.model.parameters)
    numbers = dimensionless(run) if complete else of_flow(run)
    filled = (
        time_scales_of(run).stoichiometric_time
        if complete and isinstance(run.model, DynamicModel)
        else 0
    )
    return {
        "model": run.model.name,
        "c0 (kg/m3)": 0.0 if run.absent else run.c0,
        "duration (s)": None if run.model.at_rest else run.duration,
        "dose (kg/m3)": None if run.bottles else run.figure(W / V),
        "voidage": run.figure(eps),
        "bed density (kg/m3)": run.figure(rho_b),
        "velocity (m/s)": run.figure(u),
        "empty-bed contact time (s)": run.figure(L / u),
        "time to fill the bed alone (s)": filled or None,
        **{key: numbers.get(key) for key in ("Re", "Sc", "Pe", "Bi", "controls")},
        **{f"{name} ({unit})": value for name, (value, unit) in derived_values(run).items()},
    }


def _measurements(run: Run) -> pd.DataFrame:
    data = run.data
    return pd.DataFrame(
        {
            "experiment": run.label,
            "time (s)": np.nan if run.model.at_rest else data.times,
            "concentration (kg/m3)": data.values,
            "below_limit": data.censored,
        }
    )


def _preview(run: Run) -> list[str]:
    data, (name, second), (unit, size) = run.data, time_unit(run.duration), run.unit
    shown = sorted({*range(min(_FIRST_ROWS, len(data))), len(data) - 1})
    cells = [
        f"{'<' * bool(data.censored[row])}{figure(float(data.values[row] / size))} {unit}"
        + ("" if run.bottles else f" at {data.times[row] / second:.4g} {name}")
        for row in shown
    ]
    cells[-1:] = ["...", cells[-1]] if len(data) > len(cells) else cells[-1:]
    return [run.label, str(len(data)), str(data.censored.sum()), ", ".join(cells)]


def check(study: Study) -> Analysis:
    """Show what was read and what follows from it, and warn of implausible values. No solve.

    Its `table` has the derived figures, and its `details` every measurement as it was understood.
    """
    require_study(study)
    runs = components_of(study)
    with located(file=origin_of(study).file):
        if study.fit and any(len(each.data) for each in runs):
            Objective.of(study, study.fit)  # refuses what a fit would refuse
        for case in cases_of(study).values() if study.fit is None else ():
            require_values(case)
        for run in runs:
            check_laws(run)
        table = pd.DataFrame.from_dict({each.label: _figures(each) for each in runs}, "index")
    found: dict[str, list[str]] = {}
    for run in runs:
        for warning in (*run.warnings, *range_warnings(run), *implausible(run)):
            found.setdefault(warning, []).append(run.label)
    rows = [_preview(each) for each in runs if len(each.data)]
    read = (
        [Section("Measurements", [["experiment", "rows", "below a limit", "values"], *rows])]
        if rows
        else []
    )
    return Analysis(
        "check",
        "What follows from the study",
        table.dropna(how="all", axis=1).T.rename_axis("quantity"),
        pd.concat([_measurements(each) for each in runs], ignore_index=True),
        [f"{', '.join(labels)}: {warning}" for warning, labels in found.items()],
        more=[*table_sections(study), *read],
    )
