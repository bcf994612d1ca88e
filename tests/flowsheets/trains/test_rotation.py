"""A train with its changeouts is one system, with exact derivatives. The waters are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from sorbeq.flowsheets.trains.rotation import at_outlet_of, train_of
from sorbeq.models.assembly.study import cases_of
from sorbeq.models.case.model_set import pace
from sorbeq.models.discretisation.first_guess import first_mesh, rough_mesh
from sorbeq.models.numerics.dae.collocation import Collocation
from sorbeq.models.simulation.dynamic import solve
from support.studies import C0, column, solute, study

FOULING = {"a1": 0.5, "a2": "0 1/s", "a3": 0.5, "a4": "-1e-4 1/s", "diffusion": "unchanged"}
HOUR = 3600.0


@pytest.fixture(scope="module")
def bed():
    return cases_of(study(solute(), column(length="3 cm", fouling=FOULING)))["run1"]


@pytest.fixture(scope="module")
def block(bed):
    case = train_of(bed, 2, [3 * HOUR, 5 * HOUR]).lasting(7 * HOUR)
    solution = solve(case, replace(rough_mesh(case), elements=2))
    reader = solution.curves[0].reader(np.array([7 * HOUR])) / C0
    free = ["L", "u", pace.name]
    found = replace(solution.block([reader], free), unknowns=np.arange(3))
    values = found.system.parameters[list(found.free)]
    return found.at(values), values


def test_derivatives_pass_through_changeouts(block):
    here, values = block
    for index, step in enumerate(1e-4 * np.diag(values)):
        up, down, width = here.at(values + step), here.at(values - step), 2 * step[index]
        slope = (up.predictions - down.predictions) / width
        assert here.slopes[:, index] == pytest.approx(slope, rel=1e-5)
        bend = (up.slopes - down.slopes)[0] / width
        assert here.curvature(np.ones(1))[index] == pytest.approx(bend, rel=1e-4)


def test_the_whole_jacobian_knows_of_changeouts(block):
    equations, trajectory = block[0].equations, block[0].trajectory
    assert np.abs(equations.residuals()).max() < 1e-7
    change = 1e-8 * np.random.default_rng(0).normal(size=trajectory.states.shape)
    change[0] = 0.0
    change *= np.abs(trajectory.states)
    up, down = (
        Collocation(equations.system, replace(trajectory, states=states)).residuals()
        for states in (trajectory.states + change, trajectory.states - change)
    )
    jacobian = sparse.coo_array((equations.jacobian(), equations.jacobian_pattern()))
    np.testing.assert_allclose(jacobian @ change[1:].ravel(), (up - down) / 2, atol=1e-11)


def test_each_parallel_bed_is_a_lone_bed_of_its_own_age(bed):
    case = train_of(bed, 2, [2 * HOUR, 3 * HOUR], parallel=True).lasting(6 * HOUR)
    train, lone = (solve(own, first_mesh(own)) for own in (case, bed.lasting(6 * HOUR)))
    times = HOUR * np.linspace(3.5, 6, 11)
    older, newer = (lone.curves[0].concentration(times - HOUR * start) for start in (2, 3))
    for place, expected in ((0, older), (1, newer), (None, (older + newer) / 2)):
        found = at_outlet_of(train, place).curves[0].concentration(times)
        np.testing.assert_allclose(found, expected, atol=2e-3 * C0)
    assert older[-1] > newer[-1] + 0.02 * C0
    assert train.curves[0].mass_balance_error < 1e-5
