"""A whole study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, InstanceOf, PrivateAttr, model_validator

from sorbeq.models._errors import InputError, choices, quoted
from sorbeq.models._mixture import Case, Mixture, alone
from sorbeq.models._model import Model
from sorbeq.models._run import Run
from sorbeq.models.study._experiments import Batch, Bottles, Column, Experiment
from sorbeq.models.study._materials import Adsorbent, Solute
from sorbeq.models.study._options import Competition, Fit, Grid, Plan
from sorbeq.models.study._plant import Design, Rssct, Sweep, Train
from sorbeq.models.study._record import Record
from sorbeq.models.study._resolve import resolved

MOST_EXPERIMENTS = 1000
_KINDS: dict[str, type[Experiment]] = {"batch": Batch, "column": Column, "bottles": Bottles}


def _experiment(value: object) -> object:
    if isinstance(value, Experiment):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"{quoted(value)} is not an experiment. Give a table [experiments.NAME].")
    kind = value.get("type")
    if not (isinstance(kind, str) and kind in _KINDS):
        fault = "this key is missing" if kind is None else f"{quoted(kind)} is not known"
        raise InputError(f"{fault}. {choices(str(kind), _KINDS)}", "type")
    return _KINDS[kind](**value)


class Study(Record):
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

    adsorbent: Adsorbent | None = None
    solutes: dict[str, Solute] = Field(min_length=1, description="a table [solutes.NAME]")
    experiments: dict[str, Annotated[InstanceOf[Experiment], BeforeValidator(_experiment)]] = Field(
        min_length=1, max_length=MOST_EXPERIMENTS, description="a table [experiments.NAME]"
    )
    fit: Fit | None = None
    plan: Plan | None = None
    design: Design | None = None
    sweep: Sweep | None = None
    train: Train | None = None
    rssct: Rssct | None = None
    competition: Competition = "iast"
    grid: Grid | None = None

    _runs: dict[str, Case] = PrivateAttr()
    _file: str = PrivateAttr(default="")
    _inputs: tuple[Path, ...] = PrivateAttr(default=())  # never to be overwritten

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self._runs = {name: resolved(self, name, each) for name, each in self.experiments.items()}
        return self

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, validated again. None removes an argument."""
        changed = super().replace(**changes)
        changed._file, changed._inputs = self._file, self._inputs
        return changed

    def model(self, experiment: str) -> Model | Mixture:
        """The model of an experiment; its `equations()` shows what is solved."""
        case = self._case(experiment)
        return case if isinstance(case, Mixture) else case.model

    @property
    def _parts(self) -> list[Run]:
        """Each solute in each experiment."""
        return [each for case in self._runs.values() for each in case.parts]

    def _run(self, experiment: str, key: str = "experiment") -> Run:
        return alone(self._case(experiment, key), key)

    def _case(self, experiment: str, key: str = "experiment") -> Case:
        if experiment not in self._runs:
            raise InputError(
                f"there is no experiment {experiment!r}. {choices(experiment, self._runs)}", key
            )
        return self._runs[experiment]


def require_study(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(f"{quoted(study)} is not a Study. Read a file with sorbeq.load(path).")
