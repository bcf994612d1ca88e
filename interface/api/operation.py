"""Sweeps of a bed, and trains of contactors."""

from concurrent.futures import Executor

import pandas as pd

from sorbeq.api.analysis import Analysis
from sorbeq.api.results import SavedFit, ready
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.flowsheets.trains import beds_of, column_named, outcome_of
from sorbeq.models.assembly import Study, case_named, input_warnings, origin_of, require_study
from sorbeq.models.case import only_component
from sorbeq.models.core import Array, InputError, SolverError, located, run_all
from sorbeq.models.simulation import advising
from sorbeq.results.plant import train_findings


class SweepResult(Analysis):
    """The beds of a `sweep`. Its `table` has a row for each setting and limit.

    Examples
    --------
    >>> import sorbeq
    >>> study = sorbeq.load("examples/design/study.toml")
    >>> line = sorbeq.sweep(study.replace(sweep=sorbeq.Sweep(vary={"ebct": ["2 min"]})))
    >>> line.carbon_usages.round(1).tolist()  # kg/m3, at each of the column's limits
    [0.7, 0.7, 0.6]
    """

    @property
    def service_times(self) -> Array:
        """For each row of `table`: the time to its limit, s; NaN if that is not reached."""
        return self.table["service time (s)"].to_numpy(float)

    @property
    def carbon_usages(self) -> Array:
        """For each row of `table`: the carbon usage rate, kg per m3 of water treated."""
        return self.table["carbon usage (kg/m3)"].to_numpy(float)


def sweep(
    study: Study,
    *,
    fit: SavedFit | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> SweepResult:
    """Run a column at many settings, for its service time and carbon usage rate at each.

    Over the empty-bed contact time, `ebct`, that is the operating line.

    Parameters
    ----------
    study : Study
        Its `sweep` gives the settings, and the column's `limits` end the service.
    fit : SavedFit, optional
        From `fit` or `load_fit`. Its values replace the study's.
    executor : concurrent.futures.Executor, optional
        Where the solves run, such as a Dask client's executor; by default, in local processes.
    progress : bool, default False
        Whether a long solve reports to standard error.
    time_limit : float or str, optional
        Seconds, or a time such as "5 min", after which it ends with `SolverError`.

    Returns
    -------
    SweepResult
        A row for each setting and limit. A bed whose solve fails is left out, with a warning.

    Raises
    ------
    InputError
        The study has no `sweep`, or a setting cannot be used.
    SolverError
        No bed could be solved.

    Examples
    --------
    >>> import sorbeq
    >>> study = sorbeq.load("examples/design/study.toml")
    >>> line = sorbeq.sweep(study.replace(sweep=sorbeq.Sweep(vary={"ebct": ["1 min"]})))
    >>> (line.service_times / 3600).round().tolist()  # hours to 10, 20 and 50% of the feed
    [8.0, 9.0, 11.0]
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
        {key: str(bed) for key, bed in beds[place][0].items()} | row
        for place, (found, _) in batch.answers.items()
        for row in found
    ]
    warnings = [
        *(warning for _, found in pairs for warning in found),
        *batch.warnings("beds"),
        *(warning for _, found in batch.answers.values() for warning in found),
    ]
    table = pd.DataFrame(rows)
    return SweepResult(
        "sweep", "Sweep", table, table, list(dict.fromkeys(warnings)), failed=len(batch.failures)
    )


class TrainResult(Analysis):
    """What `train` has found.

    For beds in series, its `table` has the service time (s) of each bed at each limit; otherwise it
    has the train's figures by name. Its `details` have the curves, or the cycles of a lead-lag
    train.

    Examples
    --------
    >>> import sorbeq
    >>> parallel = sorbeq.Train(type="parallel", experiments=["bed"], beds=2, limit="5 mg/L")
    >>> found = sorbeq.train(sorbeq.load("examples/design/study.toml").replace(train=parallel))
    >>> round(found.carbon_usage, 1), found.effluent
    (0.7, None)
    """

    @property
    def changeout_interval(self) -> float | None:
        """The time between two changes of carbon, s; None unless lead-lag or parallel."""
        return self._figure("changeout_interval")

    @property
    def carbon_usage(self) -> float | None:
        """The carbon usage rate, kg per m3 of water; None unless lead-lag or parallel."""
        return self._figure("carbon_usage")

    @property
    def effluent(self) -> float | None:
        """The concentration that leaves a stirred tank, kg/m3; None for beds."""
        return self._figure("effluent")

    def _figure(self, name: str) -> float | None:
        return float(self.table["value"][name]) if name in self.table.index else None


def train(
    study: Study,
    *,
    fit: SavedFit | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> TrainResult:
    """Run beds in series, lead-lag or parallel, or a stirred tank.

    Parameters
    ----------
    study : Study
        Its `train` names the arrangement, the experiments and the limit.
    fit : SavedFit, optional
        From `fit` or `load_fit`. Its values replace the study's.
    progress : bool, default False
        Whether a long solve reports to standard error.
    time_limit : float or str, optional
        Seconds, or a time such as "5 min", after which it ends with `SolverError`.

    Returns
    -------
    TrainResult
        The figures of the train, such as the time between changes of carbon.

    Raises
    ------
    InputError
        The study has no `train`, or its experiments do not suit the arrangement.
    SolverError
        The train could not be run.

    Examples
    --------
    >>> import sorbeq
    >>> lead_lag = sorbeq.train(sorbeq.load("examples/design/study.toml"))
    >>> round(lead_lag.changeout_interval / 86400, 1)  # days
    1.5
    """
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
    differences = [warning for _, found in pairs for warning in found]
    warnings = [
        *dict.fromkeys([*input_warnings(case for case, _ in pairs), *differences, *warnings])
    ]
    return TrainResult("train", f"Train: {options.type}", table, details, warnings)
