"""A limit of 4 ng/L on a feed of 2,000, against Anzelius' solution for a linear driving force."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2

import sorbeq
from sorbeq.flowsheets.trains.criterion import Criterion
from sorbeq.models.discretisation.first_guess import first_mesh
from sorbeq.models.simulation.low_limits import for_its_limits, resolving
from sorbeq.models.simulation.refinement import Refinement
from support.studies import DENSITY, LINEAR, RADIUS, case_of, column, solute, study

PFOA, LIMIT = solute("ldf", LINEAR, D_s="1e-11 m2/s"), "4 ng/L"
BED = column(feed="2000 ng/L", length="0.3 m", duration="3e5 s", limits=[LIMIT])


def exact(time, length=0.3):
    """The outlet in ng/L. Anzelius' function is the tail of a non-central chi-square."""
    rate = 1 / (RADIUS * DENSITY / (3 * 3e-5) + RADIUS**2 / (15 * 1e-11))
    contact = length / 1e-3
    return 2000 * ncx2.sf(2 * rate * 0.6 * DENSITY * contact, 2, 2 * rate * (time - 0.4 * contact))


def test_a_simulation():
    result = sorbeq.simulate(study(PFOA, BED))
    assert exact(result.experiments["run1"].service_time(LIMIT)) == pytest.approx(4, rel=0.01)
    assert not result.warnings


def test_a_sweep():
    declared = study(PFOA, BED, sweep={"vary": {"length": ["0.6 m"]}, "limit": LIMIT})
    with ThreadPoolExecutor(1) as executor:
        (time,) = sorbeq.sweep(declared, executor=executor).service_times
    assert exact(time, 0.6) == pytest.approx(4, rel=0.01)


def test_a_design():
    options = {"limit": LIMIT, "minimize": "length", "service_time": "5e4 s"}
    found = sorbeq.design(study(PFOA, BED, design=options | {"vary": {"length": ["0.1 m", "1 m"]}}))
    assert exact(5e4, found.design.loc["length", "value"]) == pytest.approx(4, rel=0.01)


def test_a_train():
    options = {"type": "parallel", "experiments": ["run1"], "beds": 2, "limit": LIMIT}
    interval = sorbeq.train(study(PFOA, BED, train=options)).changeout_interval
    assert exact(interval * np.array([1, 2])).mean() == pytest.approx(4, rel=0.01)


def test_a_grid_that_is_good_for_the_feed_but_not_for_the_limit_is_refined():
    case = case_of(study(PFOA, BED.replace(grid={"tolerance": 1e-2})))

    def miss(case):
        start = replace(first_mesh(case), elements=2)
        coarse = Refinement(case, start).until(case.grid.tolerance).coarse
        return abs(exact(Criterion.at(4e-9).time(coarse)) / 4 - 1)

    assert miss(resolving(case, [4e-9])) < 0.01 < miss(case)


def test_ordinary_limits_and_a_chosen_grid_are_left_alone():
    for bed in (column(), BED.replace(grid={"tolerance": 1e-2})):
        case = case_of(study(PFOA, bed))
        assert for_its_limits(case) is case
