"""Trains of contactors."""

from sorbeq.api.analysis import Analysis, reported
from sorbeq.api.results import SavedFit, fitted_sections, ready
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.flowsheets.trains import column_named
from sorbeq.models.assembly import Study, case_named, input_warnings, origin_of, require_study
from sorbeq.models.case import only_component
from sorbeq.models.core import InputError, located
from sorbeq.models.simulation import advising
from sorbeq.results.plant import train_findings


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
    warnings = [*input_warnings(case for case, _ in pairs), *differences, *warnings]
    result = TrainResult(
        "train", f"Train: {options.type}", table, details, [*dict.fromkeys(warnings)]
    )
    return reported(result, study, pairs[0][0], fitted_sections(fit, study))
