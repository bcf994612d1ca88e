"""A whole study, with a case for each of its experiments."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import PrivateAttr, model_validator

from sorbeq.models.assembly.cases import resolved
from sorbeq.models.case import Case, Mixture, Model, Run
from sorbeq.models.core import InputError, choices, quoted
from sorbeq.models.study import Declaration

_Study = TypeVar("_Study", bound="Study")


@dataclass(frozen=True)
class Origin:
    """The file that a study was read from, and all the files that went into it."""

    file: str = ""
    inputs: tuple[Path, ...] = ()  # never to be overwritten


class Study(Declaration):
    """A carbon, its solutes, and the experiments run or planned with them.

    Args:
        adsorbent: An `Adsorbent`. Equilibrium and most closed forms need none.
        solutes: `Solute`s by name.
        experiments: `Batch`es, `Column`s and `Bottles` by name.
        fit: What `sorbeq.fit` is to estimate.
        plan: How `sorbeq.plan` is to choose further experiments.
        design: What `sorbeq.design` is to optimise.
        sweep: What `sorbeq.sweep` is to vary.
        train: How `sorbeq.train` is to join the experiments.
        rssct: The small column that `sorbeq.rssct` is to size.
        competition: The rule for solutes in one water: by default, ideal adsorbed solution theory.
        grid: The accuracy wanted, for all experiments.
    """

    _cases: dict[str, Case] = PrivateAttr()
    _origin: Origin = PrivateAttr(default=Origin())

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self._cases = {name: resolved(self, name, each) for name, each in self.experiments.items()}
        return self

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, validated again. None removes an argument."""
        return read_from(super().replace(**changes), self._origin)

    def model(self, experiment: str) -> Model | Mixture:
        """The model of an experiment; its `equations()` shows what is solved."""
        case = case_named(self, experiment)
        return case if isinstance(case, Mixture) else case.model


def require_study(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(f"{quoted(study)} is not a Study. Read a file with sorbeq.load(path).")


def components_of(study: Study) -> list[Run]:
    """Each solute in each experiment."""
    return [each for case in study._cases.values() for each in case.parts]


def case_named(study: Study, experiment: str, key: str = "experiment") -> Case:
    if experiment not in study._cases:
        raise InputError(
            f"there is no experiment {experiment!r}. {choices(experiment, study._cases)}", key
        )
    return study._cases[experiment]


def cases_of(study: Study) -> Mapping[str, Case]:
    """By the experiment's name."""
    return study._cases


def origin_of(study: Study) -> Origin:
    return study._origin


def read_from(study: _Study, origin: Origin) -> _Study:
    study._origin = origin
    return study
