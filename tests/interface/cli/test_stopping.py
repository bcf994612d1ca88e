"""A time limit, and Ctrl-C. No test here depends on how fast a solve is."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import sorbeq
from sorbeq.cli.commands import app
from sorbeq.models.core import progress
from support.studies import BATCH_TIMES, ROOT, batch, column, measured, solute, study

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("verb", "example"),
    [
        ("simulate", "tce"),
        ("fit", "starter"),
        ("design", "design"),
        ("sweep", "design"),
        ("train", "design"),
        ("plan", "planning"),
    ],
)
def test_each_command_ends_at_its_time_limit_with_no_answer(verb, example, tmp_path):
    words = [
        verb,
        str(EXAMPLES / example / "study.toml"),
        "--time-limit",
        "1e-9",
        "--out",
        str(tmp_path / "out"),
    ]
    done = CliRunner().invoke(app, words)
    assert (done.exit_code, done.stdout, list(tmp_path.iterdir())) == (3, "", [])
    assert "time limit" in done.stderr


@pytest.mark.parametrize("backend", [None, "casadi"])
def test_a_fit_stops_wherever_the_limit_falls(backend, monkeypatch):
    declared = study(
        solute(), measured(solute(), batch(), BATCH_TIMES), fit={"parameters": ["D_s"]}
    )

    def looks_until_late(last):
        looks = count()
        monkeypatch.setattr(
            progress, "time", SimpleNamespace(time=lambda: 0.0 if next(looks) < last else 1e99)
        )
        sorbeq.fit(declared, backend=backend, time_limit="1 h")
        return next(looks)

    every = looks_until_late(10**9)
    for last in range(0, every, every // 25):
        with pytest.raises(sorbeq.SolverError, match="time limit of 3600 s"):
            looks_until_late(last)


def test_the_limit_reaches_the_workers_of_any_executor():
    result = sorbeq.fit(sorbeq.load(EXAMPLES / "starter" / "study.toml"))
    with ThreadPoolExecutor(1) as executor, pytest.raises(sorbeq.SolverError, match="time limit"):
        result.bootstrap(2000, executor=executor, time_limit=0.5)
    with pytest.raises(sorbeq.InputError, match="time_limit"):
        sorbeq.simulate(study(solute(), column()), time_limit=-1)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
def test_ctrl_c_ends_the_command_and_its_workers(tmp_path):
    words = [
        "fit",
        EXAMPLES / "starter" / "study.toml",
        "--bootstrap",
        "20000",
        "--out",
        tmp_path / "out",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "sorbeq", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "replicates" in line)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        printed, said = process.communicate(timeout=120)
    assert (process.returncode, printed, list(tmp_path.iterdir())) == (130, "", [])
    assert said.endswith("stopped\n")
    assert "Traceback" not in said
    time.sleep(0.2)
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
