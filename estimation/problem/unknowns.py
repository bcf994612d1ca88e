"""Which numbers a fit estimates, and which experiments each belongs to."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf

from sorbeq.estimation.problem.estimates import Estimates
from sorbeq.models.assembly import Study, cases_of, components_of
from sorbeq.models.case import COMMON, NONE, Case, DynamicModel, Mixture, Run, has_data
from sorbeq.models.core import InputError, choices, located, units
from sorbeq.models.physics import D_z
from sorbeq.models.study import Adjustable, Fit
from sorbeq.models.symbolic import Parameter, R


@dataclass(frozen=True)
class Unknown:
    label: str
    target: Adjustable
    solute: str  # empty for a property of the water
    measured: tuple[str, ...]  # the experiments whose data bear on it
    predicted: tuple[str, ...] = ()  # those without data that take its value
    start: float | None = None
    lower: float = -inf
    upper: float = inf
    has_prior: bool = False

    @property
    def parameter(self) -> Parameter:
        return self.target.parameter

    @property
    def shared(self) -> bool:
        """Whether it holds for the solute, and not just for one experiment."""
        return self.label.rpartition(".")[0] in ("", self.solute)

    def runs_in(self, cases: Mapping[str, Case], names: Iterable[str]) -> list[Run]:
        """Its solute's, in these experiments."""
        return [
            run for name in names for run in cases[name].parts if self.solute in ("", run.solute)
        ]

    @property
    def name(self) -> str:
        return str(self.parameter.name)


def _is_felt(study: Study, run: Run) -> bool:
    """Whether some data depend on this solute in this experiment: its own, or a rival's."""
    case = cases_of(study)[run.name]
    return bool(len(run.data)) or (
        isinstance(case, Mixture) and case.rule != NONE and has_data(case)
    )


def molar_mass_of(study: Study, unknown: Unknown) -> float | None:
    return study.solutes[unknown.solute].molar_mass if unknown.solute else None


def _scopes(study: Study, entry: str, separately: bool) -> Iterator[tuple[str, str, list[Run]]]:
    """The label, the parameter's name and the runs of each unknown that `entry` stands for."""
    owner, _, name = entry.rpartition(".")
    runs = components_of(study)
    if owned := [run for run in runs if owner in (run.name, run.label)]:
        runs, separately = owned, True
    elif owner in study.solutes:
        runs = [run for run in runs if run.solute == owner]
    elif owner:
        owners = [*study.solutes, *study.experiments]
        raise InputError(f"{owner!r} is no solute or experiment. {choices(owner, owners)}")
    known = dict.fromkeys(each for run in runs for each in run.adjustable)
    if runs and name not in known:
        for reason in (run.inactive[name] for run in runs if name in run.inactive):
            raise InputError(f"{name} cannot be fitted, since {reason}. Remove it.")
        raise InputError(f"{name!r} is not a parameter of the model. {choices(name, known)}")
    if name in COMMON and owner and owner not in study.experiments:
        raise InputError(f"{name} is the water's, and no one solute's. Write it alone.")
    runs = [run for run in runs if name in run.adjustable]
    if not any(_is_felt(study, run) for run in runs):
        raise InputError(f"no experiment with data depends on {entry!r}. Add data, or remove it.")

    def label(run: Run) -> str:
        if separately:
            return f"{run.name if name in COMMON else run.label}.{name}"
        return name if len(study.solutes) == 1 or name in COMMON else f"{run.solute}.{name}"

    for each in dict.fromkeys(label(run) for run in runs if _is_felt(study, run)):
        yield each, name, [run for run in runs if label(run) == each]


def _unknown(study: Study, label: str, name: str, runs: list[Run]) -> Unknown:
    felt = [run for run in runs if _is_felt(study, run)]
    measured = dict.fromkeys(run.name for run in felt)
    return Unknown(
        label,
        runs[0].adjustable[name],
        "" if name in COMMON else runs[0].solute,
        measured=tuple(measured),
        predicted=tuple(
            {run.name: 0 for run in runs if run.name not in measured and name not in run.own}
        ),
        start=next((run.values[name] for run in felt if name in run.values), None),
    )


def _bounded(study: Study, unknown: Unknown, given: object) -> Unknown:
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InputError('give a lower and an upper value, as in ["1e-14 m2/s", "1e-10 m2/s"].')
    molar_mass, parameter = molar_mass_of(study, unknown), unknown.parameter
    lower, upper = (units.to_si(each, unknown.target.unit, molar_mass) for each in given)
    if not lower < upper:
        raise InputError("the lower bound is not below the upper one. Put the lower first.")
    if (lower < 0 and parameter.domain != "real") or (upper > 1 and parameter.domain == "fraction"):
        raise InputError(f"the bounds reach beyond what {parameter} can be. Narrow them.")
    if unknown.start is not None and not lower <= unknown.start <= upper:
        raise InputError("the starting value lies outside the bounds. Change it, or remove it.")
    return replace(unknown, lower=lower, upper=upper)


def _from_prior(study: Study, options: Fit) -> list[str]:
    """The entries for those of an earlier fit's parameters on which this study's data depend."""
    if options.prior is None:
        return []
    with located("fit.prior"):
        entries = [
            f"{each.solute}.{each.name}" if each.solute else each.name
            for each in Estimates.from_result(options.prior).items
            if each.experiment is None
            and any(
                _is_felt(study, run)
                and each.solute in ("", run.solute)
                and each.name in run.adjustable
                for run in components_of(study)
            )
        ]
        if not entries:
            raise InputError("it has no parameter of this study. Name the solute alike in both.")
    return entries


def unknowns_of(study: Study, options: Fit) -> list[Unknown]:
    unknowns: list[Unknown] = []
    listed = {
        "parameters": options.parameters,
        "per_experiment": options.per_experiment,
        "uncertain": options.uncertain,
        "prior": _from_prior(study, options),
    }
    for key, entries in listed.items():
        with located(f"fit.{key}"):
            for scope in (
                each for entry in entries for each in _scopes(study, entry, key == "per_experiment")
            ):
                new = replace(_unknown(study, *scope), has_prior=key in ("uncertain", "prior"))
                same = [
                    old
                    for old in unknowns
                    if (old.solute, old.name) == (new.solute, new.name)
                    and set(old.measured) & set(new.measured)
                ]
                if same and new.has_prior and same[0].label == new.label and not same[0].has_prior:
                    unknowns[unknowns.index(same[0])] = new
                elif same:
                    raise InputError(
                        f"{new.name!r} is listed twice for one experiment. List it once."
                    )
                else:
                    unknowns.append(new)

    # A bound on the bare name holds wherever a narrower one does not.
    for entry, given in sorted(options.bounds.items(), key=lambda item: "." in item[0]):
        with located(f"fit.bounds.{entry}"):
            names = [(each.label, each.name, f"{each.solute}.{each.name}") for each in unknowns]
            if not any(entry in each for each in names):
                raise InputError(
                    f"this is not being fitted. {choices(entry, (each[0] for each in names))}"
                )
            for index in (index for index, each in enumerate(names) if entry in each):
                unknowns[index] = _bounded(study, unknowns[index], given)
    return unknowns


def _is_film(run: Run, parameter: Parameter) -> bool:
    balances = run.model.particle.balances if isinstance(run.model, DynamicModel) else ()
    return parameter.unit == "m/s" and any(each.inflow.has(parameter) for each in balances)


def _carried_over(unknown: Unknown, measured: list[Run], predicted: list[Run]) -> Iterator[str]:
    """Where a fitted value is used in a bed for which it may not hold."""
    name, beds = unknown.name, [each for each in predicted if each.model.contactor.flows]
    sizes = {run.values.get(R.name) for run in measured}
    resized = [
        each.name
        for each in beds
        if each.values.get(R.name) not in sizes and not each.model.expand(unknown.parameter).has(R)
    ]
    if _is_film(measured[0], unknown.parameter):
        stirred = not any(run.model.contactor.flows for run in measured)
        if others := [each.name for each in beds] if stirred else resized:
            yield (
                f"{', '.join(others)}: predicted with the {name} of "
                f"{'stirred vessels' if stirred else 'other particles'}, though film "
                f"transfer depends on the flow. Give each column its own {name}."
            )
    elif resized and unknown.parameter.unit == "m2/s" and name != D_z.name:
        yield (
            f"{', '.join(resized)}: predicted with the {name} of particles of another size, as if "
            'diffusivity were constant. Give it the law "particle_size" to say how it scales.'
        )


def scope_warnings(runs: Mapping[str, Case], unknowns: list[Unknown]) -> list[str]:
    """Where a value in the study plays another part than its author may think."""
    warnings = []
    for unknown in unknowns:
        name, measured = unknown.name, unknown.runs_in(runs, unknown.measured)
        if len({run.values.get(name) for run in measured} - {None}) > 1:
            warnings.append(
                f"{unknown.label}: the experiments give different values, but one value is fitted "
                "for them all. To keep them apart, list it under per_experiment."
            )
        warnings += _carried_over(unknown, measured, unknown.runs_in(runs, unknown.predicted))
    for run in (run for case in runs.values() if not has_data(case) for run in case.parts):
        own = [each for each in unknowns if each.solute in ("", run.solute)]
        fitted = {each.name for each in own}
        taken = {each.name for each in own if run.name in each.predicted}
        if stale := (fitted & run.values.keys() & run.adjustable.keys()) - taken - run.own:
            warnings.append(
                f"{run.label}: predicted with the solute's starting value of "
                f"{', '.join(sorted(stale))}, which is fitted for other experiments only. "
                "Give this experiment its own value."
            )
    return list(dict.fromkeys(warnings))
