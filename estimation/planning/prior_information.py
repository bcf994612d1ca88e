"""What a study knows of its parameters before any planned experiment is run."""

import numpy as np

from sorbeq.estimation.fitting import Outcome
from sorbeq.estimation.planning.planner import PriorInformation
from sorbeq.estimation.problem import Unknown
from sorbeq.estimation.uncertainty import at_optimum
from sorbeq.models.assembly import Study, components_of
from sorbeq.models.core import InputError, choices, located
from sorbeq.models.study import Fit


def from_fit(outcome: Outcome) -> PriorInformation:
    fitted, point = outcome.fitted, at_optimum(outcome.fitted)
    if not fitted.dispersion > 0:
        raise InputError(
            'the data are too few to show their scatter. Give std_dev, and errors = "known".',
            "fit.errors",
        )
    levels = list(fitted.estimates.noise.values())
    noise = float(np.sqrt(np.mean(np.square(levels)))) if levels else None
    # Correlated samples of a smooth curve are worth so many times fewer independent ones.
    correlation = fitted.estimates.autocorrelation or 0.0
    redundancy = (1 + correlation) / (1 - correlation)
    blank = PriorInformation(
        fitted.objective.space.unknowns,
        fitted.values,
        np.zeros(0),
        noise,
        fitted.estimates.errors == "relative",
    )
    to_coordinates = np.linalg.solve(point.slopes, np.diag(blank.steps))
    information = to_coordinates.T @ point.information @ to_coordinates / fitted.dispersion
    return PriorInformation(
        blank.unknowns, blank.values, information, noise, blank.relative, redundancy
    )


def from_values(study: Study, options: Fit) -> PriorInformation:
    """With no data, the study's values stand in for the truth, and nothing is known of them."""
    if options.per_experiment or options.uncertain or options.prior or len(study.solutes) > 1:
        raise InputError(
            "with no data, a plan is for the shared parameters of one solute. List those alone.",
            "fit",
        )
    if options.errors == "autocorrelated":
        raise InputError(
            "with no data, the errors' correlation is not known. Plan with other errors.",
            "fit.errors",
        )
    unknowns = []
    with located("fit.parameters"):
        for name in dict.fromkeys(options.parameters):
            components = [
                component
                for component in components_of(study)
                if name in component.parameters.adjustable and name not in component.parameters.own
            ]
            if not components:
                shared = {
                    key
                    for component in components_of(study)
                    for key in component.parameters.adjustable.keys() - component.parameters.own
                }
                raise InputError(
                    f"{name!r} is not a parameter of the solute. {choices(name, sorted(shared))}"
                )
            if not components[0].values.get(name):
                raise InputError(
                    f"with no data, a plan needs a likely value of {name}. Give the solute one."
                )
            names = tuple(component.experiment for component in components)
            unknowns.append(
                Unknown(
                    name,
                    components[0].parameters.adjustable[name],
                    components[0].solute,
                    (),
                    names,
                    components[0].values[name],
                )
            )
    values = np.array([unknown.start for unknown in unknowns])
    return PriorInformation(unknowns, values, np.zeros((len(values),) * 2), None, relative=False)
