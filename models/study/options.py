"""The options for a study's grid and its fit."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import singledispatch
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from sorbeq.models.core import InputError, Keys, QuantityLike, Record, keywords
from sorbeq.models.study.quantities import Names, Ranges

Competition = Literal["iast", "extended_langmuir", "extended_sips", "none"]
Errors = Literal["absolute", "relative", "per_experiment", "known", "autocorrelated"]


# The key hides a deprecated method of pydantic's, which nothing calls.
warnings.filterwarnings("ignore", 'Field name "validate" in "Fit"')


class Grid(Record):
    """The numerical accuracy wanted, and any part of the grid that you wish to fix.

    What is not fixed is chosen to meet the tolerance. The result's error is checked either way.

    Parameters
    ----------
    tolerance : float, default 1e-3
        The error allowed in a concentration, as a fraction of the highest one supplied; from 1e-7
        to 0.1.
    radial_nodes : int, optional
        The number of collocation nodes along a particle's radius, from 2 to 60.
    axial_elements : int, optional
        The number of equal elements along a bed, from 1 to 500. Each has four nodes.
    step_tolerance : float, optional
        The error allowed in one step in time, from 1e-9 to 0.1. It sets the length of the steps.

    Examples
    --------
    >>> import sorbeq
    >>> sorbeq.Grid(tolerance=1e-4)
    Grid(tolerance=0.0001, radial_nodes=None, axial_elements=None, step_tolerance=None)
    """

    tolerance: float = Field(default=1e-3, ge=1e-7, le=0.1, strict=True)
    radial_nodes: int | None = Field(default=None, ge=2, le=60, strict=True)
    axial_elements: int | None = Field(default=None, ge=1, le=500, strict=True)
    step_tolerance: float | None = Field(default=None, ge=1e-9, le=0.1, strict=True)

    @keywords
    def __init__(
        self,
        *,
        tolerance: float = 1e-3,
        radial_nodes: int | None = None,
        axial_elements: int | None = None,
        step_tolerance: float | None = None,
    ) -> None: ...


class EarlierFit(Protocol):
    """A `FitResult` or a `SavedFit`, which this layer may not import."""

    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


@singledispatch
def as_content(result: Any) -> Any:
    """An earlier fit as it would be saved. The class of its results registers here."""
    return result


class Fit(Record):
    """Which parameters `sorbeq.fit` is to estimate from the data, and how.

    A value that the study gives for a fitted parameter is only a starting value, and none is
    needed. List at least one name in `parameters` or `per_experiment`.

    Parameters
    ----------
    parameters : list of str, optional
        Parameters or isotherm constants that have one value in all experiments of a solute, such as
        "k_f" and "D_s". "phenol.D_s" narrows one to a solute, and "run1.k_f" to an experiment.
    per_experiment : list of str, optional
        Parameters that are estimated separately for each experiment with data.
    bounds : dict, optional
        A lowest and a highest value by parameter, with units, such as `{"D_s": ["1e-14 m2/s",
        "1e-10 m2/s"]}`.
    errors : {"absolute", "relative", "per_experiment", "known", "autocorrelated"}
        How the measurements scatter: by one unknown amount ("absolute", the default); in proportion
        to their value ("relative"); by an unknown amount for each solute in each experiment
        ("per_experiment"); by the standard deviations that the experiments give ("known"); or by
        one unknown amount, of which each measurement passes a share on to the next in time
        ("autocorrelated").
    loss : {"squares", "robust"}, default "squares"
        Least squares, or a smooth Huber loss that limits the pull of outliers.
    uncertain : dict, optional
        For parameters that are known only roughly: the standard deviation of the study's value,
        such as `{"k_b": "2e-7 1/s"}`. Their uncertainty then reaches every interval.
    prior : FitResult, SavedFit or dict, optional
        An earlier fit, such as that of the isotherm, whose values and covariance carry into this
        one.
    method : {"auto", "simultaneous", "condensed"}, default "auto"
        How the optimiser sees the model. In the "simultaneous" form, every discretised state is an
        unknown beside the parameters. In the "condensed" form, the states are solved for at each
        step.
    covariance : {"reduced_hessian", "gauss_newton"}, default "reduced_hessian"
        Whether the intervals come from the exact curvature of the objective, or from its
        Gauss-Newton approximation, which uses first derivatives only.
    predict_in_nlp : bool, default False
        Whether experiments without data are solved within the optimisation, and not after it.
    validate : list of str, optional
        Experiments whose data are not fitted, but predicted and scored. The scores are the result's
        `validation`.

    Examples
    --------
    >>> import sorbeq
    >>> fit = sorbeq.Fit(parameters=["D_s"], per_experiment=["k_f"], errors="relative")
    >>> fit.parameters
    ('D_s',)
    """

    parameters: tuple[str, ...] = ()
    per_experiment: tuple[str, ...] = ()
    bounds: dict[str, Any] = Field(default_factory=dict)
    errors: Errors = "absolute"
    loss: Literal["squares", "robust"] = "squares"
    uncertain: dict[str, Any] = Field(default_factory=dict)
    prior: Annotated[dict[str, Any], BeforeValidator(as_content)] | None = Field(
        default=None, repr=False
    )
    method: Literal["auto", "simultaneous", "condensed"] = "auto"
    covariance: Literal["reduced_hessian", "gauss_newton"] = "reduced_hessian"
    predict_in_nlp: StrictBool = False
    validate: tuple[str, ...] = ()  # type: ignore[assignment]

    @keywords
    def __init__(
        self,
        *,
        parameters: Names = (),
        per_experiment: Names = (),
        bounds: Ranges = {},  # noqa: B006
        errors: Errors = "absolute",
        loss: Literal["squares", "robust"] = "squares",
        uncertain: Mapping[str, QuantityLike | float] = {},
        prior: EarlierFit | Keys | None = None,
        method: Literal["auto", "simultaneous", "condensed"] = "auto",
        covariance: Literal["reduced_hessian", "gauss_newton"] = "reduced_hessian",
        predict_in_nlp: bool = False,
        validate: Names = (),
    ) -> None: ...

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.parameters or self.per_experiment):
            raise InputError(
                'nothing is to be fitted. List names, as in ["k_f", "D_s"].', "parameters"
            )
        return self


class Plan(Record):
    """How `sorbeq.plan` is to choose the settings and samples of experiments without data.

    Parameters
    ----------
    parameters : list of str, optional
        The parameters to determine best. By default, all that the study's `Fit` lists.
    criterion : {"D", "A"}, default "D"
        "D" shrinks the parameters' joint confidence region, and "A" the sum of their relative
        variances.
    samples : int, default 10
        The number of samples, from 1 to 200, for each planned experiment that has no
        `sample_times`.
    vary : dict, optional
        A lowest and a highest value, with units, for keys of the planned experiments that may be
        chosen, such as "mass" or "duration".

    Examples
    --------
    >>> import sorbeq
    >>> plan = sorbeq.Plan(samples=8, vary={"mass": ["0.3 g", "3 g"]})
    >>> plan.criterion
    'D'
    """

    parameters: tuple[str, ...] = ()
    criterion: Literal["D", "A"] = "D"
    samples: int = Field(default=10, ge=1, le=200, strict=True)
    vary: dict[str, tuple[Any, Any]] = Field(default_factory=dict)

    @keywords
    def __init__(
        self,
        *,
        parameters: Names = (),
        criterion: Literal["D", "A"] = "D",
        samples: int = 10,
        vary: Ranges = {},  # noqa: B006
    ) -> None: ...


def listed_for(options: Fit, experiment: str, solute: str) -> set[str]:
    """The parameters that it lists for this experiment."""
    entries = (
        entry.rpartition(".")
        for entry in (*options.parameters, *options.per_experiment, *options.uncertain)
    )
    return {
        name
        for owner, _, name in entries
        if owner in ("", experiment, solute, f"{experiment}.{solute}")
    }
