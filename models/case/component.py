"""One experiment as the solvers see it: a model and numbers, all in SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from sorbeq.models.case import equilibrium
from sorbeq.models.case.model import DynamicModel, Model
from sorbeq.models.core import Array, Mask, located
from sorbeq.models.numerics.dae import Signal
from sorbeq.models.physics import Range
from sorbeq.models.study import Adjustable
from sorbeq.models.symbolic import Equations, Field, Parameter, translate

_REPORTED_INTERVALS = 200
_LOGGED = 1000  # of more times than this, only so many guide the first grid; all are checked


@dataclass(frozen=True)
class GridChoice:
    """The accuracy wanted, as a fraction of c0, and any part of the grid that the user fixed."""

    tolerance: float = 1e-3
    radial_nodes: int | None = None
    axial_elements: int | None = None
    step_tolerance: float | None = None


@dataclass(frozen=True, eq=False)
class Data:
    """Measurements: in time order, or one for each bottle."""

    times: Array = field(default_factory=lambda: np.zeros(0))
    values: Array = field(default_factory=lambda: np.zeros(0))
    used: Mask = field(default_factory=lambda: np.zeros(0, bool))  # by a fit
    censored: Mask = field(
        default_factory=lambda: np.zeros(0, bool)
    )  # the value is a detection limit
    deviations: Array | None = None  # standard ones, where they are known
    source: str = ""  # what was read, in words

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Replacement:
    """After `time`, a share `kept` of a vessel's liquid is the old, and the rest is fresh."""

    time: float
    kept: float
    concentration: float


@dataclass(frozen=True, eq=False)
class Run:
    """`values` may lack the parameters that a fit is to find."""

    name: str
    solute: str
    model: Model
    values: Mapping[str, float]
    c0: float  # the highest concentration that is supplied
    duration: float
    feed: Signal | None = None
    feed_source: str = ""
    changes: Mapping[str, Signal] = field(default_factory=dict)  # values that step in time
    replacements: tuple[Replacement, ...] = ()
    bottles: Mapping[str, Array] = field(default_factory=dict)  # values that differ between vessels
    data: Data = field(default_factory=Data)
    sample_times: Array = field(default_factory=lambda: np.zeros(0))  # planned ones
    deviation: float | None = None  # the standard one of any measurement, where it is known
    grid: GridChoice = field(default_factory=GridChoice)
    adjustable: Mapping[str, Adjustable] = field(default_factory=dict)
    own: frozenset[str] = frozenset()  # the parameters that the experiment itself sets
    ranges: tuple[tuple[str, Range], ...] = ()  # of the laws in use, by what to call each
    limits: tuple[float, ...] = ()  # at which a bed's service time is reported
    unit: tuple[str, float] = ("kg/m3", 1.0)  # the user's concentration unit, and its size
    molar_mass: float | None = None
    warnings: tuple[str, ...] = ()
    inactive: Mapping[str, str] = field(default_factory=dict)  # inputs without effect, and why
    scales: dict[sp.Expr, float] | None = None  # by default, they follow the values
    # Among several solutes: the times at which any is measured; and whether this one is never
    # supplied, so that its c0 is only a scale.
    joint_times: Array | None = None
    absent: bool = False

    @property
    def label(self) -> str:
        return self.name if self.joint_times is None else f"{self.name}.{self.solute}"

    # As far as `changed`, what it has in common with a `Mixture`.
    @property
    def parts(self) -> tuple["Run", ...]:
        return (self,)

    @property
    def knowns(self) -> list[dict[sp.Expr, float]]:
        return [self.known]

    def key(self, solute: str, name: str) -> str:
        return name

    def share(self, solute: str, values: Mapping[str, Any]) -> dict[str, Any]:
        return dict(values)

    def with_parts(self, parts: list["Run"]) -> "Run":
        return parts[0]

    def equations(self) -> Equations:
        return self.model.equations()

    def changed(self, **changes: Any) -> "Run":
        return replace(self, **changes)

    def without_data(self) -> "Run":
        joint = None if self.joint_times is None else np.zeros(0)
        warnings = tuple(each for each in self.warnings if not each.startswith("data:"))
        return replace(
            self, data=Data(), sample_times=np.zeros(0), joint_times=joint, warnings=warnings
        )

    def with_values(self, values: Mapping[str, float]) -> "Run":
        return replace(self, values={**self.values, **values})

    def with_scales_of(self, other: Any) -> "Run":
        """This run, for states that were made dimensionless by `other`."""
        return replace(self, scales={scale: other.known[scale] for scale in equilibrium.SCALES})

    @cached_property
    def known(self) -> dict[sp.Expr, float]:
        """The value of every parameter and scale."""
        known = {parameter: self.values[parameter.name] for parameter in self.model.parameters}
        if not isinstance(self.model, DynamicModel):
            return known
        with located(f"solutes.{self.solute}"):
            return known | (self.scales or equilibrium.scales(self.model, known, self.c0))

    def evaluate(self, expression: sp.Expr) -> float:
        """An expression in the model's constants and scales."""
        return float(translate(expression, self.known))

    def figure(self, expression: sp.Expr, **changes: float) -> float | None:
        """Any expression, with its parameters' laws; None if the study lacks a value for it."""
        values, expanded = {**self.values, **changes}, self.model.expand(sp.S.One * expression)
        needed = expanded.atoms(Parameter)
        if expanded.has(Field) or not all(each.name in values for each in needed):
            return None
        return float(translate(expanded, {each: values[each.name] for each in needed}))

    @property
    def per_vessel(self) -> dict[str, Any]:
        """The values, with an array for each that differs between bottles."""
        return {**self.values, **self.bottles}

    @property
    def vessels(self) -> int:
        return max(map(len, self.bottles.values()), default=1)

    @cached_property
    def _stages(self) -> Array:
        """The times between which the protocol does not change."""
        steps = [each.time for each in self.replacements]
        return np.array([0.0, *(time for time in steps if time < self.duration), self.duration])

    @cached_property
    def curve_times(self) -> Array:
        """Times that draw the whole curve; a vessel changes fastest just after it is filled."""
        if self.bottles:
            return np.full(self.vessels, self.duration)
        shares = np.linspace(0.0, 1.0, _REPORTED_INTERVALS + 1)[1:]
        shares = shares if self.model.contactor.flows else shares**2
        times = self._stages[:-1, None] * (1 - shares) + self._stages[1:, None] * shares
        return np.append(0.0, times)

    @property
    def report_times(self) -> Array:
        measured = self.data.times if self.joint_times is None else self.joint_times
        return next(each for each in (measured, self.sample_times, self.curve_times) if len(each))

    def at_report_times(self, values: NDArray[Any], missing: object) -> NDArray[Any]:
        """A column of the data, with a gap where only other solutes are measured."""
        times, column = self.data.times, np.full(len(self.report_times), missing)
        replicate = np.arange(len(times)) - np.searchsorted(times, times)
        column[np.searchsorted(self.report_times, times) + replicate] = values
        return column

    @cached_property
    def check_times(self) -> Array:
        return self.curve_times if self.bottles else np.union1d(self.report_times, self.curve_times)

    @property
    def first_look(self) -> float:
        """The shortest time from any change of liquid to a time at which the run is looked at."""
        times = self.check_times[self.check_times > 0]
        if len(times) > _LOGGED:
            times = np.union1d(self.curve_times[1:], times[:: len(times) // _LOGGED][1:])
        return float((times - self._stages[np.searchsorted(self._stages, times) - 1]).min())
