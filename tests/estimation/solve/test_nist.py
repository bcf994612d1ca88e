"""NIST's Statistical Reference Datasets for nonlinear regression, as uptake curves."""

import re

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.studies import SHARED

FORMS = {
    "Misra1a": ("pseudo_first_order", "q_e", "k_1"),
    "Misra1d": ("hyperbolic", "q_m", "a"),
    "BoxBOD": ("pseudo_first_order", "q_e", "k_1"),
}


def fitted(name, start, covariance):
    path = SHARED / "data" / "nist-strd" / f"{name}.dat"
    if not path.exists():
        pytest.skip("NIST's files are not distributed with sorbeq")
    text = path.read_text()
    certified = np.array([line.split() for line in re.findall(r"b[12] =(.*)", text)], dtype=float)
    y, x = np.loadtxt(text.splitlines()[60:]).T
    model, capacity, rate = FORMS[name]
    given = (
        {}
        if start is None
        else {capacity: f"{certified[0, start]} kg/kg", rate: f"{certified[1, start]} 1/s"}
    )
    data = pd.DataFrame({"x (s)": x, "c (kg/m3)": 1000 - y})
    declared = sorbeq.Study(
        solutes={"y": sorbeq.Solute(model=model, **given)},
        experiments={
            "run": sorbeq.Batch(volume="1 m3", mass="1 kg", initial="1000 kg/m3", data=data)
        },
        fit=sorbeq.Fit(parameters=[capacity, rate], covariance=covariance),
    )
    return declared, certified


@pytest.mark.parametrize("start", [0, 1, None])
@pytest.mark.parametrize("name", FORMS)
def test_certified_values(name, start, monkeypatch):
    declared, certified = fitted(name, start, "gauss_newton")
    if start is not None:  # or the package's own guess might win, and NIST's start go untried
        from sorbeq.estimation.problem.objective import Objective

        starts = Objective.starts.func
        monkeypatch.setattr(Objective, "starts", property(lambda self: starts(self)[-1:]))
    found = sorbeq.fit(declared).parameters
    np.testing.assert_allclose(found["value"], certified[:, 2], rtol=5e-7)
    np.testing.assert_allclose(found["std_error"], certified[:, 3], rtol=5e-5)


def test_the_exact_hessian_differs_on_a_small_sample():
    found = sorbeq.fit(fitted("BoxBOD", None, "reduced_hessian")[0]).parameters
    np.testing.assert_allclose(found["std_error"], [13.2145, 0.117855], rtol=1e-5)
