import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import sorbeq
from sorbeq.cli.commands import app
from sorbeq.models.core import progress
from sorbeq.models.numerics.nlp import ipopt
from support.studies import CASES, ROOT


def run(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.fixture
def edited(tmp_path):
    """The phenol example's study file, with some text replaced."""

    def edit(*replacements):
        shutil.copytree(ROOT / "examples" / "phenol", tmp_path, dirs_exist_ok=True)
        text = (tmp_path / "study.toml").read_text()
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return edit


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "sorbeq", "--help")
    assert "simulate" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "casadi", "sympy", "pandas", "pint", "matplotlib", "pyomo"}


def test_a_fit_prints_only_json_and_writes_its_files(edited, tmp_path):
    done = python("-m", "sorbeq", "fit", edited(), "--json", "--out", tmp_path / "out")
    result = json.loads(done.stdout, parse_constant=refuse_constant)
    assert (result["format"], result["status"], result["warnings"]) == (1, "ok", [])
    assert set(result["solver"]) == {"backend", "status", "iterations", "variables"}
    assert set(result["parameters"]["D_s"]) == {
        "value",
        "unit",
        "std_error",
        "lower",
        "upper",
        "identifiable",
    }
    assert result["parameters"]["D_s"]["lower"] < 7.8e-12 < result["parameters"]["D_s"]["upper"]
    assert result == json.loads((tmp_path / "out" / "result.json").read_text())
    written, predicted = (
        pd.read_csv(tmp_path / "out" / "column_curve.csv"),
        result["experiments"]["column"],
    )
    assert written["concentration (kg/m3)"].tolist() == pytest.approx(
        predicted["concentration"]["phenol"]
    )
    assert "Fitted parameters" in (tmp_path / "out" / "report.html").read_text()


def test_progress_goes_to_standard_error(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    done = run(
        "simulate", CASES / "batch_hsdm_peel" / "study.toml", "--json", "--method", "collocation"
    )
    assert json.loads(done.stdout)["method"] == "collocation"
    assert "run: solving on" in done.stderr


MODEL = 'model = "branched_pore"'
BED = 'bed_density = "0.416 g/cm3"'


@pytest.mark.parametrize(
    ("old", "new", "key", "remedy"),
    [
        ('"0.9898 g"', '"0.9898 L"', "experiments.run1.mass", "Give a mass"),
        ('"0.9898 g"', "0.9898", "experiments.run1.mass", "as text with one"),
        ('"0.9898 g"', '"-1 g"', "experiments.run1.mass", "must be above zero"),
        ('"2.5 L"', '"9**9**9**9 L"', "experiments.run1.volume", "one plain number"),
        ('mass = "0.9898 g"', "", "experiments.run1.mass", "Add it"),
        ('mass = "0.9898 g"', 'mas = "1 g"', "experiments.run1.mas", "Did you mean 'mass'"),
        (MODEL, MODEL + "\nf = 1.2", "solutes.phenol.f", "at most 1"),
        (MODEL, MODEL + "\nf = 0", "solutes.phenol.f", "above 0"),
        (MODEL, MODEL + "\nf = nan", "solutes.phenol.f", "finite"),
        (MODEL, MODEL + '\nDs = "1 m2/s"', "solutes.phenol.Ds", "Did you mean 'D_s'"),
        (MODEL, 'model = "hdsm"', "solutes.phenol.model", "Did you mean 'hsdm'"),
        (MODEL, 'model = "psdm"', "adsorbent.porosity", "Give the particle's porosity"),
        ("exponent =", "n =", "solutes.phenol.isotherm.n", "q = K c^exponent"),
        ("K = 78.1, ", "", "solutes.phenol.isotherm.K", "estimate it"),
        ('"mg/g"', '"mg/L"', "solutes.phenol.isotherm.q_unit", "mass per mass"),
        (BED, "voidage = 1.0", "experiments.column.voidage", "between 0 and 1"),
        (BED, 'bed_density = "0.8 g/cm3"', "experiments.column.bed_density", "outside (0, 1)"),
        (BED, BED + "\nvoidage = 0.4", "experiments.column.voidage", "Keep one"),
        (BED, BED + '\nflow = "1 L/h"', "experiments.column.velocity", "Keep one"),
        (BED, BED + "\nlimits = [5]", "experiments.column.limits", "between 0 and 1"),
        ("[adsorbent]", '[adsorbent]\nradius = "1 mm"', "adsorbent.diameter", "Keep one"),
        ("[adsorbent]", "[adsorbant]", "adsorbant", "Did you mean 'adsorbent'"),
        ('"column"', '"bed"', "experiments.column.type", "batch, column"),
        ('duration = "6 d"', "", "experiments.column.duration", "Give a duration"),
        ("run2.csv", "absent.csv", "experiments.run2.data", "Check its name"),
        ('feed = "100 mg/L"', 'feed = "absent.csv"', "experiments.column.feed", "Check its name"),
        (', "f"]', "]", "solutes.phenol.f", "estimate it"),
        ("[fit]", '[fit]\nmethod = "fast"', "fit.method", "condensed"),
        ('"2.5 L"', "2.5 L", "line", "in quotes"),
    ],
)
def test_bad_input_exits_2_with_the_file_the_key_and_the_remedy(edited, old, new, key, remedy):
    done = run("fit", edited((old, new)))
    assert (done.exit_code, done.stdout) == (2, "")
    for part in ("study.toml", key, remedy):
        assert part in done.stderr


def test_fewer_points_than_parameters(edited, tmp_path):
    (tmp_path / "one.csv").write_text("time (s),c (mg/L)\n60,90\n")
    done = run("fit", edited(*((f"run{n}.csv", "one.csv") for n in (1, 2, 3))))
    assert done.exit_code == 2
    assert (
        "study.toml: fit.parameters: there are fewer points (3) than parameters (4)" in done.stderr
    )


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["simulate", "absent.toml"], "no file 'absent.toml'"),
        (["fit", CASES / "batch_hsdm_peel" / "study.toml"], "Add a table [fit]"),
        (["simulate", CASES / "fit_batch_psdm" / "study.toml"], "solutes.pnp.D_p"),
        (["simulate", CASES / "batch_hsdm_peel" / "study.toml", "--method", "x"], "collocation"),
        (["example", "fenol"], "Did you mean 'phenol'"),
    ],
)
def test_a_request_that_cannot_be_met_exits_2(arguments, complaint):
    done = run(*arguments)
    assert done.exit_code == 2
    assert complaint in done.stderr


def test_an_unconverged_fit_exits_3_with_no_answer(edited, tmp_path, monkeypatch):
    monkeypatch.setitem(ipopt._OPTIONS, "max_iter", 0)
    done = run("fit", edited(), "--out", tmp_path / "out")
    assert (done.exit_code, done.stdout) == (3, "")
    assert "give starting values or bounds" in done.stderr
    assert not (tmp_path / "out").exists()


def test_equations_that_cannot_be_solved_exit_3(edited):
    absurd = MODEL + '\nk_f = "1e290 m/s"\nD_s = "1e290 m2/s"\nk_b = "1 1/s"\nf = 0.5'
    done = run("simulate", edited((MODEL, absurd)))
    assert (done.exit_code, done.stdout) == (3, "")
    assert "Check the parameters" in done.stderr


def test_output_never_replaces_an_input(edited, tmp_path):
    path = edited(("run1.csv", "run1_curve.csv"))
    data = (tmp_path / "run1.csv").rename(tmp_path / "run1_curve.csv")
    before = data.read_bytes()
    done = run("fit", path, "--out", tmp_path)
    assert done.exit_code == 2
    assert "Fitted parameters" in done.stdout
    assert data.read_bytes() == before


def test_every_listed_example_copies_and_loads(tmp_path):
    names = [line.split()[0] for line in run("example").stdout.splitlines()]
    assert names == sorted(each.parent.name for each in (ROOT / "examples").glob("*/study.toml"))
    for name in names:
        assert run("example", name, "--out", tmp_path / name).exit_code == 0
        assert sorbeq.load(tmp_path / name / "study.toml").experiments


def test_copying_an_example_keeps_the_users_edits(edited, tmp_path):
    path = edited(("30 cm", "31 cm"))
    assert run("example", "phenol", "--out", tmp_path).exit_code == 2
    assert "31 cm" in path.read_text()


def test_analyses_of_a_fit_join_its_result(tmp_path):
    options = ["--profile", "--scan", "--bootstrap", "4", "--multistart", "2", "--workers", "2"]
    done = python(
        "-m",
        "sorbeq",
        "fit",
        ROOT / "examples" / "surfactant" / "study.toml",
        *options,
        "--json",
        "--out",
        tmp_path,
    )
    result = json.loads(done.stdout, parse_constant=refuse_constant)
    assert result["profile"]["table"]["N_0"]["lower"] == pytest.approx(
        result["parameters"]["N_0"]["lower"], rel=0.01
    )
    assert "4 replicates are too few" in result["warnings"][-1]
    assert len(pd.read_csv(tmp_path / "scan_details.csv")) == 2 * 41
    assert "Optima from 2 starts" in (tmp_path / "report.html").read_text()


def test_a_saved_fit_predicts_from_the_command_line(edited):
    done = run("simulate", edited(), "--fit", ROOT / "tests" / "formats" / "fit-1.json", "--json")
    first = json.loads(done.stdout)["experiments"]["column"]["breakthrough"]["phenol"][0]
    assert first["lower"] < first["service_time"] < first["upper"]


def test_compare_and_plan(tmp_path):
    done = run("compare", CASES / "fit_batch_psdm" / "study.toml", "ldf", "psdm", "--json")
    assert next(iter(json.loads(done.stdout)["comparison"]["table"])) == "psdm"
    done = run("plan", ROOT / "examples" / "planning" / "study.toml", "--out", tmp_path)
    assert "Best plan" in done.stdout
    assert len(pd.read_csv(tmp_path / "plan_details.csv")) == 8


@pytest.mark.parametrize(
    ("verb", "name"), [("fit", "toluene"), ("simulate", "tap_water"), ("simulate", "washout")]
)
def test_examples_run_without_warnings(verb, name):
    assert (
        json.loads(run(verb, ROOT / "examples" / name / "study.toml", "--json").stdout)["warnings"]
        == []
    )


@pytest.mark.parametrize(("verb", "file"), [("simulate", "result.json"), ("check", "check.json")])
def test_a_closed_pipe_does_not_cost_the_files(verb, file, tmp_path, monkeypatch):
    def closed(*_):
        raise BrokenPipeError

    monkeypatch.setattr("sorbeq.cli.commands.print", closed, raising=False)
    with pytest.raises(BrokenPipeError):
        run(verb, ROOT / "tests" / "cases" / "batch_hsdm_peel" / "study.toml", "--out", tmp_path)
    assert json.loads((tmp_path / file).read_text())["format"] == 1
