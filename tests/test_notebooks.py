import nbformat
import pytest
from nbclient import NotebookClient

from support.studies import ROOT

FOLDER = ROOT / "notebooks"


def pictures(notebook):
    outputs = (each for cell in notebook.cells for each in cell.get("outputs", ()))
    return sum("image/png" in each.get("data", ()) for each in outputs)


@pytest.mark.parametrize("name", sorted(each.name for each in FOLDER.glob("*.ipynb")))
def test_a_notebook_runs_and_is_kept_with_its_pictures(name, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(FOLDER / name, as_version=4)
    kept = pictures(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()
    assert pictures(notebook) == kept > 0
