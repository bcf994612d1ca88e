"""Several models on one set of data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sorbeq.estimation.fitting.fit import Outcome
from sorbeq.models.assembly import Study, components_of
from sorbeq.models.core import InputError
from sorbeq.models.study import Fit, Solute
from sorbeq.models.symbolic import ParticleModel


def _own(solute: Solute) -> set[str]:
    return {parameter.name for parameter in solute.model.parameters} if solute.model else set()


def with_model(study: Study, options: Fit, model: str | ParticleModel) -> Study:
    """The study under another model, whose parameters are fitted unless the study fixes them."""
    if len(study.solutes) > 1:
        raise InputError("models are compared for one solute at a time. Keep one.", "solutes")
    ((name, solute),) = study.solutes.items()
    blank = Solute().replace(model=model)
    assert blank.model is not None
    dropped = _own(solute) - _own(blank)

    def kept(entry: str) -> bool:
        parameter = entry.rpartition(".")[2]
        return not any(parameter == name or parameter.startswith(f"{name}_") for name in dropped)

    def without(given: Mapping[str, Any] | None) -> dict[str, None]:
        return {key: None for key in given or {} if not kept(key)}

    listed = {
        entry.rpartition(".")[2]
        for entry in (*options.parameters, *options.per_experiment, *options.uncertain)
    }
    components = [component for component in components_of(study) if len(component.data)]
    given = {
        key
        for key in _own(solute)
        if all(
            key in component.values or key not in component.parameters.adjustable
            for component in components
        )
    }
    added = [
        parameter.name
        for parameter in blank.model.parameters
        if parameter.name not in listed | given and parameter.default is None
    ]
    return study.replace(
        solutes={name: solute.replace(model=model, **without(solute.model_extra))},
        experiments={
            component.experiment: study.experiments[component.experiment].replace(
                **without(study.experiments[component.experiment].model_extra)
            )
            for component in components
        },
        fit=options.replace(
            parameters=[*filter(kept, options.parameters), *added],
            per_experiment=[*filter(kept, options.per_experiment)],
            bounds={key: bound for key, bound in options.bounds.items() if kept(key)},
            uncertain={key: given for key, given in options.uncertain.items() if kept(key)},
        ),
        plan=None,
    )


def criteria(outcome: Outcome) -> dict[str, float]:
    """AICc and BIC. An estimated noise level, or correlation, counts as a parameter."""
    error_model = outcome.fitted.objective.error_model
    points = sum(
        error_model.counts[name] + int(shape.censored.sum())
        for name, shape in error_model.shapes.items()
    )
    count = (
        error_model.estimated
        + error_model.is_correlated
        + (0 if error_model.errors == "known" else len(error_model.groups))
    )
    spare = points - count - 1
    return {
        "aicc": outcome.deviance + 2 * count * points / spare if spare > 0 else np.nan,
        "bic": outcome.deviance + count * np.log(points),
    }
