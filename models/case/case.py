"""An experiment with several solutes in one water."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from sorbeq.models.case import joint_equilibrium
from sorbeq.models.case.component import GridChoice, Run
from sorbeq.models.case.equilibrium import SCALES
from sorbeq.models.case.joint_equilibrium import MIXTURE_SCALES, NONE, molar_mass
from sorbeq.models.case.model import DynamicModel, Model
from sorbeq.models.core import InputError
from sorbeq.models.physics import OF_WATER, L, V, W, age, eps, rho_b, u
from sorbeq.models.symbolic import Equations, R, T, eps_p, rho

at_start = sp.Symbol("@start")  # 1 at time zero, then 0
pace = sp.Symbol("@pace")  # real time per unit of the mesh's; a free final time moves it from 1

# Of the experiment, and not of any one solute.
COMMON = frozenset(
    each.name for each in (R, rho, eps_p, T, L, u, eps, rho_b, V, W, at_start, pace, age, *OF_WATER)
)

Slot = tuple[int, sp.Symbol]  # a solute's place, and one of its symbols


@dataclass(frozen=True)
class Solutes:
    """The models of the solutes in one water, and the rule by which they compete."""

    models: tuple[Model, ...]
    rule: str = NONE

    @property
    def dynamic(self) -> list[DynamicModel]:
        return [each for each in self.models if isinstance(each, DynamicModel)]

    def symbols(self, index: int) -> tuple[sp.Symbol, ...]:
        further = MIXTURE_SCALES if self.rule != NONE else ()
        return (*self.models[index].parameters, *SCALES, *further, at_start, pace)

    @cached_property
    def slots(self) -> dict[Slot, int]:
        """Where each stands in a cell's parameter vector. Common ones share a place."""
        places: dict[tuple[int | None, str], int] = {}
        return {
            (index, each): places.setdefault(
                (None if each.name in COMMON else index, each.name), len(places)
            )
            for index in range(len(self.models))
            for each in self.symbols(index)
        }


@dataclass(frozen=True, eq=False)
class Mixture:
    """A run for each solute. They share their contactor, their duration and their grid.

    Values are named by `key`, as in "phenol.D_s".
    """

    parts: tuple[Run, ...]
    rule: str
    scales: list[dict[sp.Expr, float]] | None = None  # by default, they follow the values

    @property
    def name(self) -> str:
        return self.parts[0].name

    @property
    def duration(self) -> float:
        return self.parts[0].duration

    @property
    def grid(self) -> GridChoice:
        return self.parts[0].grid

    @property
    def c0(self) -> float:
        return max(each.c0 for each in self.parts)

    def key(self, solute: str, name: str) -> str:
        return name if name in COMMON else f"{solute}.{name}"

    def share(self, solute: str, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that hold for this solute, by their plain names."""
        pairs = ((key.rpartition("."), value) for key, value in values.items())
        return {name: value for (owner, _, name), value in pairs if owner in ("", solute)}

    def with_parts(self, parts: list[Run]) -> "Mixture":
        return replace(self, parts=tuple(parts))

    def with_values(self, values: Mapping[str, float]) -> "Mixture":
        return self.with_parts(
            [each.with_values(self.share(each.solute, values)) for each in self.parts]
        )

    def changed(self, **changes: Any) -> "Mixture":
        return self.with_parts([each.changed(**changes) for each in self.parts])

    def without_data(self) -> "Mixture":
        return self.with_parts([each.without_data() for each in self.parts])

    def with_scales_of(self, other: "Case") -> "Mixture":
        assert isinstance(other, Mixture)
        pairs = zip(self.parts, other.parts, strict=True)
        return Mixture(
            tuple(each.with_scales_of(its) for each, its in pairs), self.rule, other._scales
        )

    @cached_property
    def _scales(self) -> list[dict[sp.Expr, float]]:
        if self.rule == NONE:
            return [{} for _ in self.parts]
        knowns = [each.known | {molar_mass: each.molar_mass or 1.0} for each in self.parts]
        present = [index for index, each in enumerate(self.parts) if not each.absent]
        return self.scales or joint_equilibrium.scales(
            self.rule, solutes_of(self).dynamic, knowns, present
        )

    @property
    def knowns(self) -> list[dict[sp.Expr, float]]:
        return [each.known | more for each, more in zip(self.parts, self._scales, strict=True)]

    def equations(self) -> Equations:
        """Each solute's equations, and then how the solutes compete."""
        found = {
            f"{each.solute}: {label}": one
            for each in self.parts
            for label, one in each.model.equations().items()
        }
        return Equations(found | dict(joint_equilibrium.equations(self.rule)))


Case = Run | Mixture


def solutes_of(case: Case) -> Solutes:
    return Solutes(
        tuple(each.model for each in case.parts), case.rule if isinstance(case, Mixture) else NONE
    )


def places_of(case: Case) -> dict[str, int]:
    """In a cell's parameter vector, by key."""
    return {
        case.key(case.parts[index].solute, each.name): place
        for (index, each), place in solutes_of(case).slots.items()
    }


def has_data(case: Case) -> bool:
    return any(len(each.data) for each in case.parts)


def alone(case: Case, key: str) -> Run:
    """The run, for a use that takes one solute only."""
    if isinstance(case, Mixture):
        raise InputError(
            f"{case.name} has several solutes, and this is for one. Give one an "
            "experiment of its own.",
            key,
        )
    return case
