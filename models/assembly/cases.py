"""From an experiment as the user wrote it to a run for the solvers."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from sorbeq.models.assembly.competitors import mixture_of
from sorbeq.models.assembly.parameter_set import ParameterSet, parameter_set
from sorbeq.models.assembly.protocols import Protocol
from sorbeq.models.assembly.requirements import require_model, require_values
from sorbeq.models.assembly.water import (
    for_solute,
    optional_level,
    passed_over,
    protocols_of,
    reading_of,
    supplies_of,
)
from sorbeq.models.case import Case, Data, DynamicModel, FormulaModel, GridChoice, Model, Run
from sorbeq.models.core import InputError, located, units
from sorbeq.models.physics import (
    BIODEGRADATION,
    ClosedForm,
    D_p,
    D_s_or_zero,
    D_z,
    age,
    capacity_left,
    dispersed_bed,
    inert_level,
    limit,
    plug_flow_bed,
    preload_level,
    spdfr_at,
    tortuosity,
    vessel,
)
from sorbeq.models.study import (
    Bottles,
    Column,
    Declaration,
    Experiment,
    Grid,
    Solute,
    TimedExperiment,
    listed_for,
    particle_values,
    read_limit,
)
from sorbeq.models.symbolic import ParticleModel, R, T, c_0, t
from sorbeq.models.tables import Reading

MOST_SOLUTES = 50


def _model(
    solute: Solute,
    experiment: Experiment,
    protocol: Protocol,
    parameters: ParameterSet,
    fitted: Collection[str],
) -> Model:
    flows, kind = protocol.feed is not None, solute.model
    dispersed = parameters.parameter(D_z.name, fitted) is not None
    preload, inert = (
        parameters.parameter(each.name, fitted) for each in (preload_level, inert_level)
    )
    shared: dict[str, Any] = {
        "contactor": dispersed_bed if dispersed else plug_flow_bed if flows else vessel,
        "isotherm": solute.isotherm.type if solute.isotherm else None,
        "laws": parameters.substitutions(),
        "inert": inert,
        "capacity": capacity_left if experiment.fouling else sp.S.One,
    }
    at_equilibrium = isinstance(experiment, Bottles) and experiment.contact_time is None
    if isinstance(kind, ParticleModel) and not at_equilibrium:
        biodegradation = (
            BIODEGRADATION[solute.biodegradation] if solute.biodegradation else sp.S.Zero
        )
        return DynamicModel(
            particle=kind,
            biodegradation=biodegradation,
            preload=preload,
            steady_flow=not protocol.changes,
            **shared,
        )

    model = FormulaModel(
        form=kind if isinstance(kind, ClosedForm) and not at_equilibrium else None, **shared
    )
    beyond_it = {
        "steps": bool(protocol.changes),
        "a preload": preload is not None,
        "fouling": experiment.fouling,
        "axial dispersion": dispersed,
        "a varying feed": flows and np.ptp(protocol.supplied) > 0,
        "biodegradation": model.form and solute.biodegradation,
        "a non-adsorbable part": model.form and inert is not None,
        "a column" if flows else "a vessel": model.form and model.form.for_beds != flows,
        "bottles": model.form and model.form.regression and protocol.bottles,
    }
    for feature, present in beyond_it.items():
        if present:
            raise InputError(
                f"{model.name} cannot describe {feature}. Use a particle model, such as hsdm."
            )
    return model


def _data(
    experiment: Experiment, protocol: Protocol, deviation: float | None, model: Model, c0: float
) -> Data:
    rows = protocol.data
    if rows is None:
        return Data()
    until = experiment.fit_until if isinstance(experiment, TimedExperiment) else None
    used = rows.times <= (until or np.inf) * (1 + 1e-9)
    if isinstance(model, FormulaModel) and model.form and model.form.regression:
        lowest, highest = model.form.window
        used &= (rows.values > lowest * c0) & (rows.values < highest * c0) & ~rows.censored
    deviations = rows.columns.get("std_dev")
    if deviation is not None:
        if deviations is not None:
            raise InputError(
                "over-specified: the data have a column for it too. Keep one of them.", "std_dev"
            )
        deviations = np.full(len(used), deviation)
    return Data(rows.times, rows.values, used, rows.censored, deviations, rows.source)


def _with_scale(run: Run, protocol: Protocol, supply_key: str, of_others: float) -> Run:
    """The run with c0: the highest concentration of the water, or of a carbon's preload."""
    model, c0 = run.model, float(protocol.supplied.max())
    if isinstance(model, DynamicModel) and model.preload is not None:
        level = run.figure(model.start[1])
        miss = run.figure(model.at_equilibrium(model.start[1]) / model.start[0] - 1)
        if level is None or miss is None or not abs(miss) < 1e-6:
            raise InputError(
                "it needs a value that the isotherm can reach, and the isotherm's constants.",
                "preload",
            )
        c0 = max(c0, level)
    absent, c0 = c0 == 0, c0 or of_others
    if c0 == 0:
        raise InputError(
            "it is zero throughout the run. Give a concentration above zero.", supply_key
        )
    if (
        model.inert == inert_level
        and run.values.get(inert_level.name, 0.0) > protocol.supplied.min()
    ):
        raise InputError(
            "it is more than some of the water holds. Lower it, or give a fraction.",
            inert_level.name,
        )
    values = {spdfr_at.name: float(protocol.supplied[0]) or c0, **run.values, c_0.name: c0}
    return replace(run, c0=c0, values=values, absent=absent)


def _start_from_estimates(run: Run, parameters: ParameterSet, fitted: Collection[str]) -> None:
    """A correlation for a fitted parameter gives way to its value, as the starting value."""
    for parameter in [
        each for each in parameters.laws if each.name in parameters.estimates & set(fitted)
    ]:
        if (start := run.figure(parameter)) is not None:
            parameters.values[parameter.name] = start
        del parameters.laws[parameter]


def _foul(
    parameters: ParameterSet,
    solute: Solute,
    experiment: Experiment,
    reading: Reading,
    fitted: Collection[str],
) -> list[str]:
    """Apply what fouling does to diffusion, and say which inputs that leaves without effect."""
    fouling = experiment.fouling
    if fouling is None or not isinstance(solute.model, ParticleModel):
        return []
    if fouling.water and solute.fouling is None:
        raise InputError(
            f"the effect of {fouling.water} water depends on the solute's class. Give "
            f'solutes.{reading.solute} one, as in fouling = "halogenated_alkenes".',
            "fouling",
        )
    if fouling.diffusion == "unchanged":
        return []
    if not {D_p, D_s_or_zero} <= set(solute.model.parameters):
        raise InputError(
            f"the EPA's fouling leaves only pore diffusion, which {solute.model.name} lacks. Use "
            'psdm; or, to foul the capacity alone, add diffusion = "unchanged" to this table.',
            "fouling",
        )
    parameters.foul_pores()
    given = [
        each
        for each in parameters.inactive
        if each in parameters.given | set(fitted) and parameters.values.get(each) != 0
    ]
    given = [each for each in given if each != tortuosity.name or parameters.values[each] != 1]
    return [
        f"{' and '.join(given)} {'has' if len(given) == 1 else 'have'} no effect: the "
        "EPA's fouling "
        'turns surface diffusion off, and sets the tortuosity. Add diffusion = "unchanged" to '
        "the table fouling to keep them."
    ][: len(given)]


def _limits(study: Declaration, experiment: Experiment, run: Run) -> list[float]:
    with located("limits"):
        given = for_solute(study, getattr(experiment, "limits", ()), run.solute) or ()
        return [] if run.absent else [read_limit(each, run.c0, run.molar_mass) for each in given]


def _run_of(
    study: Declaration,
    experiment: Experiment,
    reading: Reading,
    protocol: Protocol,
    of_others: float,
) -> Run:
    """One solute's. If it is never supplied, its scale is that `of_others`."""
    name, solute, own = reading.experiment, study.solutes[reading.solute], {}
    for key, given in (experiment.model_extra or {}).items():
        with located(key):
            own[key] = for_solute(study, given, reading.solute)
    parameters = parameter_set(
        solute, experiment, {key: each for key, each in own.items() if each is not None}
    )
    fitted = listed_for(study.fit, name, reading.solute) if study.fit else set()
    conditions = (
        (particle_values(study.adsorbent) if study.adsorbent else {})
        | protocol.values
        | {t.name: protocol.duration, age.name: 0.0}
    )
    conditions |= {T.name: experiment.temperature} if experiment.temperature else {}
    if experiment.particle_diameter:
        conditions[R.name] = experiment.particle_diameter / 2
        parameters.own.add(R.name)

    def draft() -> Run:
        model = _model(solute, experiment, protocol, parameters, fitted)
        run = Run(
            name,
            reading.solute,
            model,
            conditions | parameters.values,
            0.0,
            protocol.duration,
            molar_mass=solute.molar_mass,
        )
        return _with_scale(run, protocol, _supply_key(experiment), of_others)

    measured = experiment.data is not None
    _start_from_estimates(draft(), parameters, fitted if measured else fitted - parameters.own)
    warnings = _foul(parameters, solute, experiment, reading, fitted) + protocol.warnings
    run, deviation = draft(), optional_level(study, experiment, "std_dev", reading)
    data = _data(experiment, protocol, deviation, run.model, run.c0)
    limits = _limits(study, experiment, run)
    warnings = [
        f"data: {each}" for each in (protocol.data.warnings if protocol.data else ())
    ] + warnings
    if data.values.max(initial=0.0) > (2 if reading.alone else 5) * run.c0:
        warnings.append("data: some values are far above c0. Check their unit.")
    if data.values.min(initial=0.0) < -0.2 * run.c0:
        warnings.append(
            "data: some values are far below zero. If they mark gaps, list them under missing."
        )
    unit = (protocol.data and protocol.data.unit) or protocol.unit
    used = {each.name for each in run.model.parameters}
    return replace(
        run,
        values={**run.values, **({limit.name: limits[0]} if limits else {})},
        feed=protocol.feed,
        feed_source=protocol.feed_source,
        changes=protocol.changes,
        replacements=protocol.replacements,
        bottles=protocol.bottles,
        data=data,
        sample_times=np.sort(getattr(experiment, "sample_times", ())),
        deviation=deviation,
        grid=GridChoice(**(experiment.grid or study.grid or Grid()).model_dump()),
        adjustable={key: each for key, each in parameters.adjustable.items() if key in used},
        own=frozenset(parameters.own),
        inactive=parameters.inactive,
        ranges=tuple(
            (f"{parameters.laws[each].name} for {each}", valid)
            for each in run.model.active_laws
            for valid in parameters.laws[each].ranges
        ),
        limits=tuple(each for each in limits if run.model.holds_at(each / run.c0)),
        unit=(unit, units.factor(unit, units.CONCENTRATION, solute.molar_mass)),
        warnings=tuple(warnings),
    )


def _supply_key(experiment: Experiment) -> str:
    return "feed" if isinstance(experiment, Column) else "initial"


def resolved(study: Declaration, name: str, experiment: Experiment) -> Case:
    place, key = f"experiments.{name}", _supply_key(experiment)
    with located(f"{place}.{key}"):
        supplies = supplies_of(study, name, experiment, getattr(experiment, key))
        if len(supplies) > MOST_SOLUTES:
            raise InputError(
                f"one water holds {MOST_SOLUTES} solutes at the most. Lump some together."
            )
    for solute in supplies:
        require_model(solute, study.solutes[solute], experiment)
    with located(place):
        readings = {
            each: reading_of(study, name, experiment, each, len(supplies) == 1) for each in supplies
        }
        protocols = protocols_of(study, experiment, supplies, readings)
        least = min(
            filter(None, (float(each.supplied.max()) for each in protocols.values())), default=0.0
        )
        runs = [
            _run_of(study, experiment, readings[each], protocols[each], least) for each in supplies
        ]
        doubts = passed_over(study, experiment, runs, readings[runs[0].solute])
        runs = [replace(each, warnings=(*doubts, *each.warnings)) for each in runs]
    for run in runs:
        require_values(run, to_be_fitted=run.adjustable)
    rule = getattr(experiment, "competition", None) or study.competition
    return runs[0] if len(runs) == 1 else mixture_of(runs, rule)
