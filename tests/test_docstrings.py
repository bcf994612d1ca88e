"""Every public name says what it returns, and has an example that is true."""

import doctest
import inspect
import shutil
from importlib import import_module
from importlib.util import find_spec

import pytest
from sympy.core.function import UndefinedFunction

from support.studies import ROOT
from support.workbooks import saved

PACKAGES = ["sorbeq", "sorbeq.models", "sorbeq.flowsheets"]
PACKAGES += ["sorbeq.flowsheets.watertap"] if find_spec("watertap") else []
PUBLIC = {
    f"{package.__name__}.{name}": public
    for package in map(import_module, PACKAGES)
    for name in package.__all__
    if inspect.isclass(public := getattr(package, name)) or inspect.isfunction(public)
    if not isinstance(public, UndefinedFunction)  # a symbol, which the package's docstring lists
}


def members_of(public):
    """Its public methods and properties that are ours, inherited ones too."""
    bases = [
        base for base in getattr(public, "__mro__", ()) if base.__module__.startswith("sorbeq")
    ]
    return {
        name: member
        for base in reversed(bases)
        for name, member in vars(base).items()
        if not name.startswith(("_", "model_"))
        and (inspect.isfunction(member) or isinstance(member, property))
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the files that the examples read."""
    folder = tmp_path_factory.mktemp("docstrings")
    shutil.copytree(ROOT / "examples", folder / "examples")
    specs = """carbonID F400; radius 0.05 cm; porosity 0.6; psdfr 4; particleDensity 0.8 g/ml;
        apparentDensity 0.62 g/ml; length 1 m; weight 360 kg; flowrate 120 lpm; diameter 1 m;
        tortuosity 2; influentID influent; effluentID effluent; units ug; time days"""
    saved(
        folder / "psdm.xlsx",
        Properties=[[None, "TCE"], ["MW", 130], ["MolarVol", 100]],
        Kdata=[[None, "TCE"], ["K", 2000], ["1/n", 0.5]],
        columnSpecs=[["name", "value", "units"], *map(str.split, specs.split(";"))],
        data=[
            ["type", "time", "concentration", "compound"],
            *(["influent", day, 500, "TCE"] for day in (0, 100)),
        ],
    )
    return folder


@pytest.mark.parametrize("name", [*PACKAGES, *PUBLIC])
def test_the_examples_are_true(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    public = PUBLIC.get(name) or import_module(name)
    runner, report = doctest.DocTestRunner(verbose=False), []
    for documented in (public, *members_of(public).values()):
        test = doctest.DocTestParser().get_doctest(documented.__doc__ or "", {}, name, None, 0)
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_and_says_what_it_returns(name):
    public = PUBLIC[name]
    assert ">>> " in (public.__doc__ or "")
    for label, member in ({name: public} | members_of(public)).items():
        assert inspect.getdoc(member), label
        if inspect.isfunction(member) and member.__annotations__["return"] not in (None, "None"):
            assert "\nReturns\n-------\n" in inspect.getdoc(member), label
