"""What a fit did with parts of the data, where their owner might think otherwise."""

from sorbeq.estimation.problem import Objective, regressed, repeats_the_start
from sorbeq.models.symbolic import c

_WORTH_A_WARNING = 3  # written values


def _unused_deviations(objective: Objective) -> list[str]:
    errors, series = objective.error_model.errors, objective.series
    given = [name for name, own in series.items() if own.data.deviations is not None]
    if not given or errors == "known":
        return []
    if any(regressed(own) != c for own in series.values()):
        remedy = "They are of concentrations, and this fit regresses something else. Remove them."
    elif lacking := [name for name in series if name not in given]:
        remedy = f'To use them, give some for {", ".join(lacking)} too, and set errors = "known".'
    else:
        remedy = 'To weight the measurements by them, set errors = "known".'
    return [
        f"{', '.join(given)}: the standard deviations (std_dev, or a column sd) are unused, since "
        f'the errors are "{errors}". {remedy}'
    ]


def _written_values(objective: Objective) -> list[str]:
    error_model, found = objective.error_model, []
    values = {
        name: shape.target[~shape.censored & ~error_model.counted[name]]
        for name, shape in error_model.shapes.items()
    }
    zeros = {name: int((own == 0).sum()) for name, own in values.items()}
    full = {name: len(own) - zeros[name] for name, own in values.items()}
    for counts, what, remedy in (
        (zeros, "zeros", "If they stand for values too low to measure, write them as in '<0.5'."),
        (full, "values of exactly the supply", "If they were capped there, give the readings."),
    ):
        if sum(counts.values()) >= _WORTH_A_WARNING:
            found.append(
                f"{', '.join(name for name in counts if counts[name])}: {sum(counts.values())} "
                f"{what} show no scatter, so they are fitted but add no degree of freedom. {remedy}"
            )
    return found


def data_warnings(objective: Objective) -> list[str]:
    return _unused_deviations(objective) + _written_values(objective)


def data_notes(objective: Objective) -> list[str]:
    repeating = [
        name
        for name, own in objective.series.items()
        if (repeats_the_start(objective.cases[own.experiment], own) & ~own.data.used).any()
    ]
    found = []
    if repeating:
        found.append(
            f"{', '.join(repeating)}: a row at time zero that only repeats what the study gives is "
            "no measurement, and is not fitted."
        )
    if objective.error_model.is_correlated:
        found.append(
            f"Each error has a correlation of {objective.error_model.correlation:.2f} with the one "
            "before it. The intervals allow for that, and for how little of it is known."
        )
    return found
