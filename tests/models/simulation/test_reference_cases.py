import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.studies import CASES, CONCENTRATION

SIMULATIONS = sorted(path.parent.name for path in CASES.glob("*/expected.csv"))


def solve(case, **options):
    result = sorbeq.simulate(sorbeq.load(CASES / case / "study.toml"), **options)
    return result, result.experiments["run"]


@pytest.mark.parametrize("case", SIMULATIONS)
def test_default_grid_meets_the_reference(case):
    result, run = solve(case)
    expected = pd.read_csv(CASES / case / "expected.csv").to_numpy()
    assert run.curve["time (s)"].to_numpy() == pytest.approx(expected[:, 0])
    assert np.abs(run.curve[CONCENTRATION] - expected[:, 1] / 1000).max() < 1e-3 * run.c0
    assert run.error_estimate <= 1e-3
    assert run.mass_balance_error < 1e-5
    assert result.warnings == []


@pytest.mark.parametrize("case", ["batch_psdm_nitrophenol", "column_langmuir_washout"])
def test_collocation_in_ipopt_agrees_with_the_integrator(case):
    (_, marched), (result, solved) = solve(case), solve(case, method="collocation")
    assert (
        np.abs(marched.curve[CONCENTRATION] - solved.curve[CONCENTRATION]).max() < 1e-5 * solved.c0
    )
    assert result.to_dict()["solver"]["iterations"] >= 1
    assert solved.mass_balance_error < 1e-8
