"""Simulating and fitting a study."""

from sorbeq.api.results import FitResult, Result
from sorbeq.api.watch import TimeLimit, watched
from sorbeq.models.assembly import Study, cases_of, origin_of, require_study, require_values
from sorbeq.models.core import InputError, located, named
from sorbeq.models.numerics.nlp import choose_backend
from sorbeq.models.simulation import simulate_all
from sorbeq.models.study import Fit

_SIMULATION_METHODS = ("integrator", "collocation")


def simulate(
    study: Study,
    *,
    method: str = "integrator",
    backend: str | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> Result:
    """Solve every experiment with the values in the study.

    The grid is refined until the curves meet the study's tolerance, or a warning says that they do
    not.

    Parameters
    ----------
    study : Study
        From `load`, or built in Python.
    method : {"integrator", "collocation"}, default "integrator"
        "collocation" solves the same equations all at once in IPOPT, which is slower.
    backend : {"cyipopt", "casadi"}, optional
        Which build of the optimiser IPOPT to use; by default cyipopt, if it is installed.
    progress : bool, default False
        Whether a long solve reports to standard error.
    time_limit : float or str, optional
        Seconds, or a time such as "5 min", after which it ends with `SolverError`.

    Returns
    -------
    Result
        The curve of each experiment, and the figures that are read off it.

    Raises
    ------
    InputError
        A value is missing or cannot be used.
    SolverError
        The equations could not be solved.

    Examples
    --------
    >>> import sorbeq
    >>> bed = sorbeq.simulate(sorbeq.load("examples/design/study.toml")).experiments["bed"]
    >>> round(bed.service_time("10 mg/L") / 86400, 1)  # days
    1.2
    """
    require_study(study)
    with located("method"):
        method = named(method, _SIMULATION_METHODS)
    ipopt = choose_backend(backend) if backend or method == "collocation" else None
    with watched(origin_of(study).file, progress, time_limit):
        for case in cases_of(study).values():
            require_values(case)
        return Result(
            study,
            simulate_all(cases_of(study).values(), ipopt if method == "collocation" else None),
            method,
        )


def fit_options(study: Study) -> Fit:
    require_study(study)
    if study.fit is None:
        remedy = 'Add a table [fit] with, for instance, parameters = ["k_f", "D_s"].'
        raise InputError(
            f"the study does not say what to fit. {remedy}", "fit", origin_of(study).file
        )
    return study.fit


def fit(
    study: Study,
    *,
    method: str | None = None,
    backend: str | None = None,
    progress: bool = False,
    time_limit: TimeLimit = None,
) -> FitResult:
    """Estimate the parameters named in `study.fit`, and predict the experiments without data.

    Parameters
    ----------
    study : Study
        From `load`, or built in Python.
    method : {"auto", "simultaneous", "condensed"}, optional
        In place of the study's. "simultaneous" solves the model and the fit as one problem, and
        "condensed" simulates at each trial of the parameters.
    backend : {"cyipopt", "casadi"}, optional
        Which build of the optimiser IPOPT to use; by default cyipopt, if it is installed.
    progress : bool, default False
        Whether a long solve reports to standard error.
    time_limit : float or str, optional
        Seconds, or a time such as "5 min", after which it ends with `SolverError`.

    Returns
    -------
    FitResult
        The estimates with their 95% intervals, and each curve with its bands.

    Raises
    ------
    InputError
        The study does not define a fit that can be made.
    SolverError
        The fit did not converge.

    Examples
    --------
    >>> import sorbeq
    >>> result = sorbeq.fit(sorbeq.load("examples/starter/study.toml"))
    >>> print(f"{result.parameters['value']['D_s']:.1e} m2/s")
    2.9e-12 m2/s
    """
    from sorbeq.estimation.fitting import fit_study

    options = fit_options(study)
    options, ipopt = options.replace(method=method or options.method), choose_backend(backend)
    with watched(origin_of(study).file, progress, time_limit):
        return FitResult(study, fit_study(study, options, ipopt))
