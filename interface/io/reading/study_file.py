"""Reading a study file."""

import json
import os
import tomllib
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from sorbeq.io.reading.files import read_text
from sorbeq.io.reading.tables import FILE_KEYS, table_in
from sorbeq.models.assembly import Origin, Study, read_from
from sorbeq.models.core import InputError, located, spelled
from sorbeq.models.physics import IsothermModel
from sorbeq.models.symbolic import ParticleModel
from sorbeq.models.tables import Table

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm")


def _tables_in(parent: Any, key: str) -> dict[str, dict[str, Any]]:
    """The sub-tables under `key`. Anything else there is left for validation to refuse."""
    children = parent.get(key)
    if not isinstance(children, dict):
        return {}
    return {name: child for name, child in children.items() if isinstance(child, dict)}


def _use_own_models(solute: dict[str, Any], models: list[ParticleModel | IsothermModel]) -> None:
    for model in models:
        table, key = (
            (solute, "model")
            if isinstance(model, ParticleModel)
            else (solute.get("isotherm"), "type")
        )
        if isinstance(table, dict) and spelled(table.get(key), [model.name]):
            table[key] = model


def _with_tables(
    given: object, folder: Path, read: list[Path], hint: str, solutes: Collection[str], always: bool
) -> object:
    """With a table in place of each file's name; a feed is not `always` one."""
    if isinstance(given, dict) and (
        given.keys() <= set(solutes) or not given.keys() & {*FILE_KEYS, *Table.model_fields}
    ):
        found = {}
        for solute, own in given.items():
            with located(solute):
                found[solute] = _with_tables(own, folder, read, hint, (), always)
        return found
    keys = dict(given) if isinstance(given, dict) else {"file": given}
    name = keys.pop("file", None)
    if isinstance(given, dict) and not isinstance(name, str):
        raise InputError('this key is missing. Add it, as in file = "run1.csv".', "file")
    if not (
        isinstance(name, str)
        and (always or isinstance(given, dict) or name.lower().endswith(_TABLE_ENDINGS))
    ):
        return given
    if "\0" in name:
        raise InputError(f"{name!r} cannot name a file. Correct it.")
    read.append(folder / name.replace("\\", "/"))
    return table_in(read[-1], keys, hint)


def read_json(path: Path) -> object:
    try:
        return json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        raise InputError(
            f"{path.name} is not JSON. Use the result.json that `sorbeq fit --out` writes."
        ) from None


def load(
    path: str | os.PathLike[str], *, models: Iterable[ParticleModel | IsothermModel] = ()
) -> Study:
    """Read a study file and its tables.

    Parameters
    ----------
    path : str or path
        The TOML file. Paths inside it are relative to its folder.
    models : list of ParticleModel or IsothermModel, optional
        Your own particle models and isotherms, so that the file can name them.

    Returns
    -------
    Study
        Validated, and ready for any verb.

    Raises
    ------
    InputError
        With the file, the key and the remedy.

    Examples
    --------
    >>> import sorbeq
    >>> study = sorbeq.load("examples/starter/study.toml")
    >>> list(study.solutes), list(study.experiments)
    (['phenol'], ['jar'])
    """
    path, own_models = Path(path), list(models)
    text, read = read_text(path), [path]
    with located(file=str(path)):
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f'this is not valid TOML: {error}. Put quantities in quotes, as in mass = "1 g".'
            ) from None
        for solute in _tables_in(content, "solutes").values():
            _use_own_models(solute, own_models)
        for name, experiment in _tables_in(content, "experiments").items():
            for key in experiment.keys() & {"data", "feed", "flow"}:
                with located(f"experiments.{name}.{key}"):
                    solutes, is_data = _tables_in(content, "solutes"), key == "data"
                    experiment[key] = _with_tables(
                        experiment[key],
                        path.parent,
                        read,
                        name if is_data else key,
                        solutes,
                        is_data,
                    )
        options = content.get("fit")
        if isinstance(options, dict) and isinstance(options.get("prior"), str):
            with located("fit.prior"):
                read.append(path.parent / options["prior"])
                options["prior"] = read_json(read[-1])
        study = Study(**content)
    return read_from(study, Origin(str(path), tuple(file.resolve() for file in read)))
