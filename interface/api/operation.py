"""Sweeps of a bed, and trains of contactors."""

from concurrent.futures import Executor

import pandas as pd

from sorbeq.api.analysis import Analysis
from sorbeq.api.results import SavedFit, ready
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.flowsheets.trains import beds_of, column_named, outcome_of
from sorbeq.models.assembly import Study, case_named, origin_of, require_study
from sorbeq.models.case import only_component
from sorbeq.models.core import InputError, SolverError, located, run_all
from sorbeq.models.simulation import advising
from sorbeq.results.plant import train_findings


def sweep(
    study: Study,
    *,
    fit: SavedFit | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> Analysis:
    """The service time and carbon usage at each of a column's limits, for each of `study.sweep`.

    Over `ebct`, that is the operating line. The beds run on `executor`, or in local processes.
    """
    require_study(study)
    with watched(origin_of(study).file, progress, time_limit):
        if study.sweep is None:
            raise InputError("the study does not say what to sweep. Add a table [sweep].", "sweep")
        beds = beds_of(
            study, column_named(study, study.sweep.experiment, "sweep.experiment"), study.sweep
        )
        pairs = [ready(case, fit) for _, case in beds]
        batch = run_all(outcome_of, [case for case, _ in pairs], executor, "beds")
    if not batch.answers:
        raise SolverError(f"{batch.warnings('beds')[0]}. Check one of them with sorbeq simulate.")
    rows = [
        {key: str(each) for key, each in beds[place][0].items()} | row
        for place, (found, _) in batch.answers.items()
        for row in found
    ]
    warnings = [
        *pairs[0][1],
        *batch.warnings("beds"),
        *(each for _, found in batch.answers.values() for each in found),
    ]
    table = pd.DataFrame(rows)
    return Analysis(
        "sweep", "Sweep", table, table, list(dict.fromkeys(warnings)), failed=len(batch.failures)
    )


def train(
    study: Study,
    *,
    fit: SavedFit | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> Analysis:
    """Run the contactors of `study.train`, with the study's values or with those of a `fit`."""
    require_study(study)
    options = study.train
    with watched(origin_of(study).file, progress, time_limit):
        if options is None:
            raise InputError("the study has no train. Add a table [train].", "train")
        named = case_named if options.type == "stirred" else column_named
        pairs = [
            ready(named(study, name, "train.experiments"), fit) for name in options.experiments
        ]
        with (
            located("train"),
            advising("Check the beds with sorbeq simulate.", "the train could not be run"),
        ):
            for case, _ in pairs:
                only_component(case, "experiments")
            table, details, warnings = train_findings(study, options, [case for case, _ in pairs])
    return Analysis(
        "train",
        f"Train: {options.type}",
        table,
        details,
        [*(w for _, found in pairs for w in found), *warnings],
    )
