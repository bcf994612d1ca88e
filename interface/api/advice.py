"""Which model the data support, which experiment to run next, and what temperature tells."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sorbeq.api.analysis import Analysis
from sorbeq.api.verbs import fit_options
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.estimation.fitting import Outcome, criteria, fit_study, van_t_hoff, with_model
from sorbeq.estimation.planning import Planner, PriorInformation, Trial, from_fit, from_values
from sorbeq.estimation.problem import Estimate, quantile_of, regressed
from sorbeq.models.assembly import Study, components_of, origin_of
from sorbeq.models.core import InputError, SolverError
from sorbeq.models.numerics.nlp import choose_backend
from sorbeq.models.physics import W
from sorbeq.models.simulation import advising
from sorbeq.models.study import Plan
from sorbeq.models.symbolic import ParticleModel
from sorbeq.results import Section, time_unit


def _fitted_data(outcome: Outcome) -> list[object]:
    components = outcome.fitted.objective.series.values()
    return [(regressed(component), component.data.used.tolist()) for component in components]


def compare(
    study: Study,
    models: Sequence[str | ParticleModel],
    *,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> Analysis:
    """Fit each model to the study's data, and rank them by AICc.

    A model's parameters are all fitted, except any that the study gives and does not list in `fit`.
    """
    options, outcomes, warnings = fit_options(study), {}, []
    if isinstance(models, str) or len(models) < 2:
        raise InputError("a comparison needs two models or more. List them.", "models")
    with watched(origin_of(study).file, progress, time_limit):
        for variant in [with_model(study, options, each) for each in models]:
            name = next(each.model.name for each in variant.solutes.values() if each.model)
            try:
                outcomes[name] = fit_study(variant, fit_options(variant), choose_backend(None))
                warnings += [f"{name}: {each}" for each in outcomes[name].warnings]
            except SolverError as error:
                warnings.append(f"{name} is left out: {error}")
    if not outcomes:
        raise SolverError(warnings[0])
    if any(
        _fitted_data(each) != _fitted_data(next(iter(outcomes.values())))
        for each in outcomes.values()
    ):
        raise InputError(
            "these models are fitted to different forms of the data. Leave out the "
            "linearised ones.",
            "models",
        )
    rows = {
        name: {"parameters": len(each.fitted.values), "rmse": each.rmse, **criteria(each)}
        for name, each in outcomes.items()
    }
    table = pd.DataFrame.from_dict(rows, "index").sort_values(["aicc", "bic"]).rename_axis("model")
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    table["weight"] = (likelihoods := np.exp(-table["delta_aicc"] / 2)) / likelihoods.sum()
    fields = {"label", "value", "unit", "std_error", "lower", "upper"}
    details = pd.DataFrame(
        [
            {"model": n} | e.model_dump(include=fields)
            for n, o in outcomes.items()
            for e in o.fitted.estimates.items
        ]
    )
    return Analysis(
        "comparison",
        "Models, best first",
        table,
        details,
        warnings,
        failed=len(models) - len(outcomes),
    )


def _expected(
    known: PriorInformation, trials: Mapping[str, Trial], freedom: float
) -> list[Estimate]:
    freedom += sum(len(each.picks) for each in trials.values())
    return known.expected(
        known.information + sum(each.information for each in trials.values()), quantile_of(freedom)
    )


def _samples(name: str, trial: Trial) -> pd.DataFrame:
    bottles = trial.case.protocol.bottles
    at_equilibrium = trial.case.components[0].model.at_rest
    table = pd.DataFrame(
        {"experiment": name, "time (s)": np.nan if at_equilibrium else trial.times[trial.picks]},
        range(len(trial.picks)),
    )
    return table.assign(
        **({"mass (kg)": bottles[W.name][trial.picks]} if bottles else {}), **trial.settings
    )


def _instructions(name: str, trial: Trial) -> str:
    label, size = ("g", 1e-3) if trial.case.protocol.bottles else time_unit(trial.case.duration)
    chosen = (trial.case.protocol.bottles[W.name] if trial.case.protocol.bottles else trial.times)[
        trial.picks
    ]
    listed = ", ".join(
        f"{value / size:.3g}" + (f" (x{n})" if n > 1 else "")
        for value, n in zip(*np.unique(chosen, return_counts=True), strict=True)
    )
    settings = "".join(f"{key} {value}; " for key, value in trial.settings.items())
    action = "bottles with" if trial.case.protocol.bottles else "sample at"
    return f"{name}: {settings}{action} {listed} {label}."


def plan(study: Study, *, progress: bool = False, time_limit: TimeLimit = None) -> Analysis:
    """The intervals to expect from the experiments without data, and how best to run them.

    Any data in the study are fitted first, and count as known. Without data, the study's values
    stand in for the truth.
    """
    options, warnings = fit_options(study), []
    with watched(origin_of(study).file, progress, time_limit):
        if any(len(component.data) for component in components_of(study)):
            outcome = fit_study(study, options, choose_backend(None))
            known = from_fit(outcome)
            warnings = [f"with the data in hand, {each}" for each in outcome.warnings]
            freedom = float(outcome.fitted.objective.error_model.degrees_of_freedom)
        else:
            known = from_values(study, options)
            freedom = -len(known.values)
        with advising("Narrow the ranges under [plan], or check the values.", "no plan was found"):
            planner = Planner(study, study.plan or Plan(), known)
            usual = planner.as_planned()
            best = planner.best(usual)

    table = pd.DataFrame(
        {"value": known.values}, pd.Index([each.label for each in known.unknowns], name="parameter")
    )
    for stage, trials in (("now", {}), ("planned", usual), ("best", best)):
        found = _expected(known, trials, np.inf if options.errors == "known" else freedom)
        for end in ("lower", "upper"):
            table[f"{stage}_{end}"] = np.array([getattr(each, end) for each in found], dtype=float)
    table["unit"] = [each.target.label for each in known.unknowns]
    warnings += [
        f"{each.label} would not be identifiable even by the best plan."
        for each in found
        if each.doubt
    ]
    details = pd.concat([_samples(name, each) for name, each in best.items()], ignore_index=True)
    caveat = (
        "The plan is best for these values and this model. A few samples between these also "
        "test the model."
    )
    steps = Section(
        "Best plan", notes=[*(_instructions(name, each) for name, each in best.items()), caveat]
    )
    return Analysis(
        "plan",
        "95% intervals to expect: now, as planned, and by the best plan",
        table,
        details,
        warnings,
        more=[steps],
    )


def thermodynamics(
    temperatures: Sequence[str], affinities: Sequence[str], molar_mass: str | None = None
) -> Analysis:
    """The enthalpy of adsorption by van 't Hoff's line, and the free energy and entropy.

    Args:
        temperatures: Such as "25 degC".
        affinities: The equilibrium constant at each, such as "1.13 L/mg".
        molar_mass: Of the solute, unless the constants are per mole. The standard state is 1 mol/L.
    """
    table, details = van_t_hoff(temperatures, affinities, molar_mass)
    return Analysis("thermodynamics", "Van 't Hoff's line (95%)", table, details)
