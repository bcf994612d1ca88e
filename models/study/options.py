"""The options for a study's grid and its fit."""

from functools import singledispatch
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from sorbeq.models.core import InputError, Record

Competition = Literal["iast", "extended_langmuir", "extended_sips", "none"]


class Grid(Record):
    """The accuracy wanted, and any part of the grid to fix. The rest is chosen, and all is checked.

    Args:
        tolerance: The error allowed, as a fraction of c0.
        radial_nodes: Collocation nodes in a particle.
        axial_elements: Elements along a bed, of four nodes each.
        step_tolerance: The error allowed in one time element; it sets the time mesh.
    """

    tolerance: float = Field(default=1e-3, ge=1e-7, le=0.1, strict=True)
    radial_nodes: int | None = Field(default=None, ge=2, le=60, strict=True)
    axial_elements: int | None = Field(default=None, ge=1, le=500, strict=True)
    step_tolerance: float | None = Field(default=None, ge=1e-9, le=0.1, strict=True)


@singledispatch
def as_content(result: Any) -> Any:
    """An earlier fit as it would be saved. The class of its results registers here."""
    return result


class Fit(Record):
    """What to estimate, and how. Values given elsewhere in the study are starting values.

    Args:
        parameters: Shared by the experiments. "phenol.D_s" or "run1.k_f" narrows one.
        per_experiment: Estimated for each experiment separately.
        bounds: A lower and an upper value, by parameter.
        errors: Of one size; in proportion to the measurement; of one size in each experiment; or
            of the standard deviations that the experiments give.
        loss: "robust" limits the pull of outliers.
        uncertain: The standard deviation of the study's value, by parameter.
        prior: An earlier fit, whose values and covariance carry into this one.
        method: The form of the NLP.
        covariance: From the exact reduced Hessian, or in the Gauss-Newton form.
        predict_in_nlp: Whether experiments without data are part of the NLP.
    """

    parameters: tuple[str, ...] = ()
    per_experiment: tuple[str, ...] = ()
    bounds: dict[str, Any] = Field(default_factory=dict)
    errors: Literal["absolute", "relative", "per_experiment", "known"] = "absolute"
    loss: Literal["squares", "robust"] = "squares"
    uncertain: dict[str, Any] = Field(default_factory=dict)
    prior: Annotated[dict[str, Any], BeforeValidator(as_content)] | None = Field(
        default=None, repr=False
    )
    method: Literal["auto", "simultaneous", "condensed"] = "auto"
    covariance: Literal["reduced_hessian", "gauss_newton"] = "reduced_hessian"
    predict_in_nlp: StrictBool = False

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.parameters or self.per_experiment):
            raise InputError(
                'nothing is to be fitted. List names, as in ["k_f", "D_s"].', "parameters"
            )
        return self


class Plan(Record):
    """How to choose the experiments that have no data yet.

    Args:
        parameters: Those to determine best; by default, all that are fitted.
        criterion: "D" shrinks their joint confidence region, "A" their relative variances' sum.
        samples: For each planned experiment that has no `sample_times`.
        vary: A lowest and a highest value for keys of the planned experiments, such as `mass`.
    """

    parameters: tuple[str, ...] = ()
    criterion: Literal["D", "A"] = "D"
    samples: int = Field(default=10, ge=1, le=200, strict=True)
    vary: dict[str, tuple[Any, Any]] = Field(default_factory=dict)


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
