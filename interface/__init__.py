"""Adsorption from water on activated carbon: simulate, fit with intervals, predict breakthrough.

study = sorbeq.load("study.toml")
print(sorbeq.fit(study).summary())
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sorbeq._advice import compare, plan, thermodynamics
    from sorbeq._analysis import Analysis
    from sorbeq._check import check
    from sorbeq._design import DesignResult, design
    from sorbeq._experiment_results import (
        BatchResult,
        BottlesResult,
        ColumnResult,
        ExperimentResult,
    )
    from sorbeq._import import import_workbook
    from sorbeq._load import load, load_fit
    from sorbeq._mixture_results import MixtureResult
    from sorbeq._operation import sweep, train
    from sorbeq._results import FitResult, Result, SavedFit
    from sorbeq._small_column import rssct
    from sorbeq._tables import read_table
    from sorbeq._verbs import fit, simulate
    from sorbeq.models.assembly import Study
    from sorbeq.models.core import InputError, SolverError
    from sorbeq.models.study import (
        Adsorbent,
        Batch,
        Bottles,
        Column,
        Costs,
        Design,
        Fit,
        Grid,
        Isotherm,
        Plan,
        Rssct,
        Solute,
        Sweep,
        Train,
    )
    from sorbeq.models.tables import Table

__all__ = [
    "Adsorbent",
    "Analysis",
    "Batch",
    "BatchResult",
    "Bottles",
    "BottlesResult",
    "Column",
    "ColumnResult",
    "Costs",
    "Design",
    "DesignResult",
    "ExperimentResult",
    "Fit",
    "FitResult",
    "Grid",
    "InputError",
    "Isotherm",
    "MixtureResult",
    "Plan",
    "Result",
    "Rssct",
    "SavedFit",
    "Solute",
    "SolverError",
    "Study",
    "Sweep",
    "Table",
    "Train",
    "check",
    "compare",
    "design",
    "fit",
    "import_workbook",
    "load",
    "load_fit",
    "plan",
    "read_table",
    "rssct",
    "simulate",
    "sweep",
    "thermodynamics",
    "train",
]

# The numerical libraries take seconds to import, so a name is fetched when it is first used.
_HOMES = {
    "_advice": ("compare", "plan", "thermodynamics"),
    "_analysis": ("Analysis",),
    "_experiment_results": ("BatchResult", "BottlesResult", "ColumnResult", "ExperimentResult"),
    "_design": ("DesignResult", "design"),
    "_operation": ("sweep", "train"),
    "models.study.plant": ("Costs", "Design", "Rssct", "Sweep", "Train"),
    "models.tables.table": ("Table",),
    "_check": ("check",),
    "_import": ("import_workbook",),
    "_mixture_results": ("MixtureResult",),
    "_small_column": ("rssct",),
    "_load": ("load", "load_fit"),
    "_results": ("FitResult", "Result", "SavedFit"),
    "_tables": ("read_table",),
    "_verbs": ("fit", "simulate"),
    "models.core.errors": ("InputError", "SolverError"),
    "models.study.experiments": ("Batch", "Bottles", "Column"),
    "models.study.materials": ("Adsorbent", "Isotherm", "Solute"),
    "models.study.options": ("Fit", "Grid", "Plan"),
    "models.assembly.study": ("Study",),
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("sorbeq")
    if name in ("models", "estimation", "flowsheets"):
        return import_module(f"sorbeq.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sorbeq.{home}"), name)
    raise AttributeError(f"module 'sorbeq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "models"]
