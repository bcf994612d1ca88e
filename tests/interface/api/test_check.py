"""What a study says before it is solved; and a new user's way to a report."""

import json
import re

import pytest
from typer.testing import CliRunner

import sorbeq
from sorbeq.cli.commands import app
from sorbeq.models.discretisation.problem import Problem
from support.studies import (
    BATCH_TIMES,
    FREUNDLICH,
    ROOT,
    batch,
    column,
    curve,
    simulated,
    solute,
    study,
    table,
)
from support.workbooks import saved


def test_it_derives_the_bed_without_solving(monkeypatch):
    monkeypatch.setattr(Problem, "integrated", None)
    bed = column(
        voidage=None, bed_density="480 kg/m3", temperature="20 degC", data=table([1e4], [0.01])
    )
    checked = sorbeq.check(study(solute(D_L="1e-9 m2/s"), bed))
    found = checked.table["run1"]
    loading = 0.25 * 0.1**0.4
    assert list(found[["voidage", "empty-bed contact time (s)", "Bi"]]) == pytest.approx(
        [0.4, 100, 3e-5 * 5e-4 * 0.1 / (4e-12 * 800 * loading)], rel=2e-3
    )
    assert list(found[["Re", "Sc"]]) == pytest.approx([0.996, 1004], rel=0.01)
    assert checked.warnings == []
    assert "0.01 kg/m3 at 2.778 h" in checked.summary()


@pytest.mark.parametrize(
    ("the_solute", "experiment", "warning"),
    [
        (solute("psdm", D_p="1.3e-8 m2/s"), batch(), "above the diffusivity in free water"),
        (solute("psdm", D_p="1e-9 m2/s", D_L="8e-10 m2/s"), batch(), "free water (8e-10)"),
        (solute(k_f="0.03 m/s"), batch(), "k_f is 0.03 m/s"),
        (solute(isotherm=FREUNDLICH.replace(exponent=2.4)), batch(), "exponent (1/n) is 2.4"),
        (solute(isotherm=FREUNDLICH.replace(K=250)), batch(), "the loading at c0"),
        (solute(), batch(temperature="20 K"), "the temperature is -253 degC"),
        (solute(), column(voidage=0.1), "the bed voidage is 0.1"),
    ],
)
def test_implausible_values(the_solute, experiment, warning):
    (found,) = sorbeq.check(study(the_solute, experiment)).warnings
    assert warning in found


def test_it_refuses_what_a_solve_would():
    with pytest.raises(sorbeq.InputError, match="needs this value"):
        sorbeq.check(study(solute(D_s=None), batch()))
    vessel = batch(data=table([1e3, 2e3], [0.09, 0.08]))
    assert (
        "Bi"
        not in sorbeq.check(
            study(solute(D_s=None), vessel, fit={"parameters": ["D_s"]})
        ).table.index
    )
    with pytest.raises(sorbeq.InputError, match="not a parameter"):
        sorbeq.check(study(solute(), vessel, fit={"parameters": ["D_p"]}))


def test_a_problem_beyond_the_limits_is_refused():
    names = [f"s{each}" for each in range(51)]
    with pytest.raises(sorbeq.InputError, match="50 solutes at the most"):
        sorbeq.Study(
            solutes=dict.fromkeys(names, solute()),
            experiments={"run": batch(initial=dict.fromkeys(names, "1 mg/L"))},
        )
    with pytest.raises(sorbeq.InputError, match="at most 1000"):
        study(solute(), *[batch()] * 1001)
    grid = {"axial_elements": 500, "radial_nodes": 8}
    bed = column(data=table([5e4, 1e5], [0.05, 0.09]), grid=grid)
    with pytest.raises(sorbeq.InputError, match="over 250,000"):
        sorbeq.fit(study(solute(), bed, fit={"parameters": ["D_s"], "method": "simultaneous"}))


def test_the_tutorial_takes_a_new_user_to_a_report_by_editing_one_file(tmp_path, monkeypatch):
    def run(*words):
        done = CliRunner().invoke(app, list(words), catch_exceptions=False)
        assert done.exit_code == 0, done.output

    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial" / "first-fit.md").read_text("utf-8")
    first, *later = (line.split()[1:] for line in re.findall(r"^sorbeq .*", page, re.MULTILINE))
    run(*first)
    (tmp_path / "mine" / "study.toml").write_text(
        re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0]
    )
    # A synthetic spreadsheet of that user's experiment.
    isotherm = sorbeq.Isotherm(type="freundlich", K=40, exponent=0.35, c_unit="mg/L", q_unit="mg/g")
    vessel = batch(mass="0.5 g", initial="50 mg/L")
    levels = curve(simulated(solute(isotherm=isotherm), vessel), BATCH_TIMES)
    rows = [[t / 60, round(1e3 * c, 1)] for t, c in zip(BATCH_TIMES, levels, strict=True)]
    saved(
        tmp_path / "mine" / "lab.xlsx",
        notes=[["by me"]],
        kinetics=[["Dye on F400"], [], ["Time", "Conc"], ["min", "mg/L"], *rows],
    )
    for words in later:
        run(*words)
    found = json.loads((tmp_path / "mine" / "results" / "result.json").read_text())["parameters"]
    assert found["D_s"]["value"] / 4e-12 == pytest.approx(1, abs=0.03)
    assert "lab.xlsx, sheet &#x27;kinetics&#x27;" in (
        tmp_path / "mine" / "results" / "report.html"
    ).read_text("utf-8")
