"""What the solutes of one water must have in common, and the mixture that they make."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sorbeq.models.case import IAST, NONE, OCCUPANCY, DynamicModel, Mixture, Run
from sorbeq.models.core import InputError
from sorbeq.models.symbolic import c, q_eq, terms_of

_OR_APART = 'or set competition = "none"'


def _model(run: Run, rule: str) -> DynamicModel:
    model, place = run.model, f"solutes.{run.solute}"
    if not isinstance(model, DynamicModel):
        raise InputError(
            f"{model.name} is for one solute alone. Use a particle model, such as hsdm.",
            f"{place}.model",
        )
    if model.preload is not None:
        raise InputError(
            "a preload is for one solute alone. Load the carbon by a first step, or by the feed.",
            f"experiments.{run.name}.preload",
        )
    if rule == IAST and run.molar_mass is None:
        raise InputError(
            f"the solutes of {run.name} compete by ideal adsorbed solution theory, which counts "
            f'moles. Add it, as in "94.11 g/mol", {_OR_APART}.',
            f"{place}.molar_mass",
        )
    if rule in OCCUPANCY and model.isotherm not in OCCUPANCY[rule]:
        forms = " or ".join(each.name for each in OCCUPANCY[rule])
        raise InputError(
            f"{rule} extends a {forms} isotherm. Give one, or use iast.", f"{place}.isotherm"
        )
    if rule != NONE and (
        not model.sites
        or any(call.has(c) for term in terms_of(model.particle) for call in term.atoms(q_eq))
    ):
        raise InputError(
            f"{model.name} does not take its equilibrium from a field, so it cannot compete. "
            f"Use another, {_OR_APART}.",
            f"{place}.model",
        )
    return model


def _joint_times(runs: Sequence[Run]) -> np.ndarray:
    """Each time as often as any solute is measured at it."""
    counts = Counter[float]()
    for run in runs:
        counts |= Counter(run.data.times.tolist())
    return np.sort(list(counts.elements()))


def mixture_of(runs: Sequence[Run], rule: str) -> Mixture:
    models, place = [_model(each, rule) for each in runs], f"experiments.{runs[0].name}"
    if len({each.contactor for each in models}) > 1:
        raise InputError(
            "only some solutes are dispersed. Give it to all, or to none.", f"{place}.D_z"
        )
    sites = [list(each.sites.items()) for each in models]
    if rule != NONE and (
        len({len(each) for each in sites}) > 1
        or any(
            any(inside for _, inside in site) and not all(field.radial for field, _ in site)
            for site in zip(*sites, strict=True)
        )
    ):
        names = " and ".join(dict.fromkeys(each.name for each in models))
        raise InputError(
            f"{names} describe the particle too differently to compete in it. Give the solutes "
            f"one model, {_OR_APART}.",
            place,
        )
    times = _joint_times(runs)
    return Mixture(tuple(replace(each, joint_times=times) for each in runs), rule)
