"""The packaged examples."""

from importlib.resources import files
from pathlib import Path

from sorbeq.io.writing import write_files
from sorbeq.models.core import InputError, choices

_ROOT = files("sorbeq.examples")


def descriptions() -> dict[str, str]:
    """The first line of each example's study file, by name."""
    studies = {folder.name: folder / "study.toml" for folder in _ROOT.iterdir()}
    return {
        name: study.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        for name, study in sorted(studies.items())
        if study.is_file()
    }


def copy(name: str, folder: Path) -> None:
    """Copy an example. A file that differs from the packaged one is the user's, and is kept."""
    if name not in descriptions():
        raise InputError(f"there is no example {name!r}. {choices(name, descriptions())}")
    write_files(
        folder, {file.name: file.read_bytes() for file in (_ROOT / name).iterdir()}, keep=True
    )
