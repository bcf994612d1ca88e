"""The derivatives of a service time in synthetic waters, against differences of whole runs."""

import numpy as np
import pytest

import sorbeq
from sorbeq.flowsheets.design.operation import operated
from sorbeq.flowsheets.design.problem import design_problem
from sorbeq.flowsheets.design.response import Response
from sorbeq.models.study.design import Arrangement
from support.studies import C0, LINEAR, case_of, column, solute, study, table

FOULING = {"a1": 0.5, "a2": "0 1/s", "a3": 0.5, "a4": "-2e-5 1/s", "diffusion": "unchanged"}
VARYING = {
    "feed": table([0, 1e4, 2e5], [0.6 * C0, 0.5 * C0, C0]),
    "steps": [{"at": "5e3 s", "flow": "1.5 L/h"}],
    "fouling": FOULING,
    "duration": "4.2e4 s",
}
RANGES = {"length": ["1 cm", "1 m"], "velocity": ["1 m/h", "9 m/h"]}


@pytest.mark.parametrize(
    ("train", "water", "averaged"),
    [
        ({"beds": 1}, {"fouling": FOULING}, True),
        ({"beds": 1}, VARYING, "6e3 s"),
        ({"type": "lead_lag"}, VARYING, False),
        ({"type": "parallel"}, {}, False),
    ],
)
def test_slopes_and_curvature(train, water, averaged):
    bed = column(length="5 cm", **water)
    options = sorbeq.Design(limit=0.2, minimize="carbon_usage", vary=RANGES, averaged=averaged)
    grid = sorbeq.Grid(axial_elements=4, step_tolerance=1e-5)
    case = case_of(study(solute("ldf", LINEAR), bed, grid=grid))
    duty, step = design_problem(case, bed, options, Arrangement(**train)), np.array([0.02, -0.01])
    runs = [operated(duty, duty.start + sign * step, None, checked=True) for sign in (-1, 0, 1)]
    down, here, up = (Response(run, duty.values_at(run.sizes)).conditions(True)[0] for run in runs)
    assert len({len(run.ends) for run in runs}) == 1
    assert here.slopes @ step == pytest.approx((up.value - down.value) / 2, rel=2e-3)
    assert here.curvature @ step == pytest.approx((up.slopes - down.slopes) / 2, rel=0.02, abs=2e-5)
