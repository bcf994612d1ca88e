"""The main figures of a result."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sorbeq._experiment_results import ColumnResult, ExperimentResult
from sorbeq._inputs import users_unit
from sorbeq._json import breakthrough
from sorbeq._sections import Section, figure, rows_of, time_unit
from sorbeq.estimation.problem import Estimates
from sorbeq.estimation.uncertainty import own_places
from sorbeq.models.assembly import Study
from sorbeq.models.case import Case, Component, FormulaModel, implausible
from sorbeq.models.discretisation import first_mesh
from sorbeq.models.simulation import MOST_PROFILED_ELEMENTS

if TYPE_CHECKING:
    from sorbeq.estimation.fitting import Outcome

_MOST_CORRELATED = 8  # parameters whose matrix still fits a page
_FORMS = {"reduced_hessian": "the reduced Hessian", "gauss_newton": "the Gauss-Newton form"}
_VERDICTS = {
    "either": (
        "a little more than the isotherm allows: slow adsorption and biological removal may "
        "both explain it"
    ),
    "biological": "more than adsorption can explain, which points to biological removal",
}


def _time(case: Case, *seconds: float) -> str:
    name, size = time_unit(case.duration)
    return " to ".join(f"{each / size:.4g}" for each in seconds) + f" {name}"


def _concentration(component: Component, value: float) -> str:
    return (
        f"{value / component.data.unit[1]:.4g} {component.data.unit[0]}"
        if np.isfinite(value)
        else "-"
    )


def parameter_section(
    estimates: Estimates, study: Study | None, notes: Sequence[str] = ()
) -> Section:
    """In the units of the study, if there is one."""
    rows = [["parameter", "value", "std error", "95% interval", "unit"]]
    for each in estimates.items:
        unit, size = users_unit(study, each) if study else (each.unit, 1.0)
        value, error, lower, upper = (
            None if x is None else x / size
            for x in (each.value, each.std_error, each.lower, each.upper)
        )
        interval = "not identifiable" if each.doubt else f"{lower:.4g} to {upper:.4g}"
        rows.append([each.label, figure(value), figure(error, ".3g"), interval, unit])
    return Section("Fitted parameters", rows, notes)


def _correlations(correlation: pd.DataFrame) -> list[Section]:
    if correlation.notna().to_numpy().sum() < 2:
        return []
    if len(correlation) <= _MOST_CORRELATED:
        return [Section("Correlations", rows_of(correlation, "+.3f"))]
    values, labels = np.nan_to_num(correlation.to_numpy()), list(correlation.index)
    pairs = sorted(
        zip(*np.triu_indices(len(values), 1), strict=True), key=lambda each: -abs(values[each])
    )
    rows = [
        [labels[i], labels[j], f"{values[i, j]:+.3f}"]
        for i, j in pairs[:_MOST_CORRELATED]
        if values[i, j]
    ]
    return _table("The strongest correlations", ["of", "with", "correlation"], rows)


def fit_sections(study: Study, outcome: "Outcome", correlation: pd.DataFrame) -> list[Section]:
    objective = outcome.fitted.objective
    measured, solver = next(iter(objective.series.values())), outcome.solver
    notes = [
        f"RMSE {_concentration(measured, outcome.rmse)}; "
        f"{objective.error_model.degrees_of_freedom} "
        f"degrees of freedom; covariance from {_FORMS[outcome.covariance_form]}.",
        f"IPOPT ({solver.backend}), {outcome.method}: {solver.status}, {solver.iterations} "
        f"iterations, {solver.variables} variables.",
    ]
    return [parameter_section(outcome.fitted.estimates, study, notes), *_correlations(correlation)]


def _overview(name: str, result: ExperimentResult, fitted: bool) -> list[str]:
    component, data = result._component, result._component.data
    curve = result._curve.concentration(result._case.report_times)
    misfit = (curve - data.values)[data.used & ~data.censored] if len(data) else np.zeros(0)
    misfit = misfit[np.isfinite(misfit)]
    last = result._curve.concentration(np.array([result._case.duration]))[0] / component.c0
    return [
        name,
        component.model.name,
        "simulated"
        if result._uncertainty is None
        else "fitted"
        if fitted and len(data)
        else "predicted",
        "-" if component.model.at_rest else _time(result._case, result._case.duration),
        "-"
        if result._case.protocol.bottles or component.supply.absent
        else figure(float(last), ".3f"),
        _concentration(component, float(np.sqrt(np.mean(misfit**2)))) if len(misfit) else "-",
        f"{result.error_estimate:.0e}",
        f"{result.mass_balance_error:.0e}",
    ]


def _service(name: str, result: ColumnResult) -> list[list[str]]:
    component, height = result._component, result.transfer_zone_height
    rows: list[list[str]] = []
    for each in breakthrough(result):
        time = each["service_time"]
        interval = (
            "-" if each["lower"] is None else _time(result._case, each["lower"], each["upper"])
        )
        rows.append(
            [
                "" if rows else name,
                f"{_concentration(component, each['limit'])} "
                f"({100 * each['limit'] / component.c0:.3g}%)",
                "not reached" if time is None else _time(result._case, time),
                *([interval] if result._uncertainty else []),
                figure(each["bed_volumes"], ".0f" if (each["bed_volumes"] or 0) >= 100 else ".3g"),
                figure(each["capacity_used"], ".1%"),
                "" if rows else "-" if height is None else f"{height:.3g} m",
            ]
        )
    return rows


def _table(title: str, header: list[str], rows: list[list[str]]) -> list[Section]:
    return [Section(title, [header, *rows])] if rows else []


def experiment_sections(experiments: Mapping[str, ExperimentResult], fitted: bool) -> list[Section]:
    header = [
        "experiment",
        "model",
        "curve",
        "duration",
        "final c/c0",
        "RMSE",
        "error/c0",
        "imbalance",
    ]
    sections = _table(
        "Experiments", header, [_overview(name, each, fitted) for name, each in experiments.items()]
    )

    columns = {name: each for name, each in experiments.items() if isinstance(each, ColumnResult)}
    interval = ["95% interval"] if any(each._uncertainty for each in columns.values()) else []
    header = [
        "column",
        "limit",
        "service time",
        *interval,
        "bed volumes",
        "capacity used",
        "transfer zone",
    ]
    sections += _table(
        "Breakthrough",
        header,
        [row for name, each in columns.items() for row in _service(name, each)],
    )

    numbers = pd.DataFrame.from_dict(
        {name: each.numbers for name, each in experiments.items()}, "index"
    )
    numbers = (
        numbers.drop(columns=["Re_interstitial", "film_share"])
        .dropna(how="all")
        .dropna(how="all", axis=1)
    )
    if not numbers.empty:
        sections.append(Section("Dimensionless numbers", rows_of(numbers, ".3g")))
    derived = [
        [name, *row] for name, each in experiments.items() for row in rows_of(each.derived)[1:]
    ]
    return sections + _table("Derived values", ["experiment", "quantity", "value", "unit"], derived)


def notes(experiments: Mapping[str, ExperimentResult]) -> list[str]:
    """What is as it should be, but worth knowing."""
    found = []
    for name, result in experiments.items():
        component, uncertainty = result._component, result._uncertainty
        if (
            isinstance(component.model, FormulaModel)
            and component.model.form
            and component.model.form.note
        ):
            found.append(component.model.form.note)
        if (
            result._curve.solution.mesh_spec.axial_grading
            and first_mesh(result._curve.case, even=True).elements > MOST_PROFILED_ELEMENTS
        ):
            found.append(
                f"{component.experiment} is many transfer zones long: its curve is checked, but "
                "its "
                "profiles do not resolve the front."
            )
        if uncertainty is not None:
            fitted = {
                each.name
                for each in uncertainty.estimates.items
                if each.solute in ("", component.solute)
            }
            if (
                kept := fitted
                & component.parameters.own
                - own_places(result._case, component, uncertainty.estimates).keys()
            ):
                found.append(
                    f"{name} is predicted with its own {', '.join(sorted(kept))}, not "
                    "the fitted one."
                )
            found += [f"With the fitted values, {each}" for each in implausible(component, fitted)]
            if not component.data.used.all():
                found.append(
                    f"{name}: {component.data.used.sum()} of its "
                    f"{len(component.data)} measurements are fitted."
                )
        removal = (
            result.removal
            if isinstance(result, ColumnResult) and component.model.capacity == 1
            else None
        )
        if removal and removal["verdict"] in _VERDICTS:
            ratio = removal["measured"] / removal["isotherm_capacity"]
            found.append(
                f"{name} removed {ratio:.2f} times its capacity: {_VERDICTS[removal['verdict']]}."
            )
    return list(dict.fromkeys(found))
