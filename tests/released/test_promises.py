"""What was written for a release keeps working. Each folder here is the record of one.

It has the public names with their arguments, study files, saved fits, and an outline of what each
verb made of them. Keys may be added, none may go, and numbers stay within the grid's error.
"""

import inspect
import json
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest
import typer.main

import sorbeq
import sorbeq.models

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
PACKAGES = ("sorbeq.flowsheets.watertap", "sorbeq.flowsheets", "sorbeq.models", "sorbeq")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def public(path):
    package = next(name for name in PACKAGES if path.startswith(f"{name}."))
    name, *members = path.removeprefix(f"{package}.").split(".")
    assert name in import_module(package).__all__, path

    def member(owner, key):
        return getattr(owner, "model_fields", {}).get(key) or inspect.getattr_static(owner, key)

    return reduce(member, members, getattr(import_module(package), name))


def positional(arguments):
    return [name for name, kind, _ in arguments if kind == "POSITIONAL_OR_KEYWORD"]


def required(arguments):
    return {name for name, kind, bare in arguments if bare and not kind.startswith("VAR")}


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_every_public_name_takes_the_arguments_that_it_took(release):
    (script,) = entry_points(group="console_scripts", name="sorbeq")
    commands = typer.main.get_command(import_module(script.module).app).commands
    for path, old in recorded(release, "interface").items():
        match path.split():
            case ["catalogue", name]:
                assert name in sorbeq.models.CATALOGUE
            case ["sorbeq", command, flag]:
                assert any(flag in option.opts for option in commands[command].params), path
            case _:
                found = public(path)
                parameters = inspect.signature(found).parameters.values() if old else ()
                new = [(key.name, key.kind.name, key.default is key.empty) for key in parameters]
                assert {name for name, *_ in old} <= {name for name, *_ in new}, path
                assert required(new) <= required(old), path
                assert positional(new)[: len(positional(old))] == positional(old), path


def at_even_times(experiment):
    """A column's curve may be reported at more times than the 201 that it always had."""
    times = experiment.get("time") or []
    if "loading" not in experiment or "concentration" not in experiment or len(times) <= 201:
        return experiment
    even = np.linspace(times[0], times[-1], 201)
    return experiment | {
        key: {
            name: np.interp(even, times, curve).tolist() for name, curve in experiment[key].items()
        }
        for key in ("concentration", "loading")
    }


def assert_holds(old, new, where):
    """An outline has None for what may be anything, and every tenth number of a curve."""
    if isinstance(old, dict):
        new = {str(key): value for key, value in at_even_times(new).items()}
        for key, value in old.items():
            assert key in new, f"{where}.{key}"
            assert_holds(value, new[key], f"{where}.{key}")
    elif old and isinstance(old, list) and isinstance(old[0], dict):
        assert len(new) >= len(old), where
        for pair in zip(old, new, strict=False):
            assert_holds(*pair, where)
    elif old is not None and old != []:
        then = np.array(old, float)
        now = np.array(new[::10] if isinstance(new, list) else new, float)
        allowed = (0.15 if where.endswith("std_error") else 0.01) * np.abs(
            np.nan_to_num(then)
        ).max()
        assert now == pytest.approx(then, rel=0, abs=allowed, nan_ok=True), where


@pytest.mark.parametrize(
    ("release", "job"),
    [
        pytest.param(release, job, id=f"{release.name} {job}")
        for release in RELEASES
        for job in recorded(release, "results")
    ],
)
def test_a_study_gives_what_it_gave(release, job):
    name, verb = job.split(maxsplit=1)
    study = sorbeq.load(release / name / "study.toml")
    if verb == "saved fit":
        result = sorbeq.load_fit(release / name / "saved_fit.json").predict(study)
    else:
        options = {"executor": ThreadPoolExecutor(1)} if verb == "sweep" else {}
        result = getattr(sorbeq, verb)(study, **options)
    assert_holds(recorded(release, "results")[job], result.to_dict(), job)
