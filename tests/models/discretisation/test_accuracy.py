import numpy as np
import pytest

import sorbeq
from sorbeq.models.discretisation.mesh_spec import MeshSpec
from sorbeq.models.numerics.dae.integrator import march
from sorbeq.models.numerics.grids.radau import TimeMesh, Trajectory
from sorbeq.models.simulation.dynamic import solve
from support.exact import crank_uptake
from support.studies import (
    BATCH_TIMES,
    C0,
    CASES,
    COLUMN_TIMES,
    CONCENTRATION,
    LINEAR,
    RADIUS,
    batch,
    case_of,
    column,
    curve,
    simulated,
    solute,
    study,
)


def on_grid(the_solute, experiment, *resolution):
    return solve(case_of(study(the_solute, experiment)), MeshSpec(*resolution))


def orders(errors):
    return np.log2(np.divide(errors[:-1], errors[1:]))


def test_time_collocation_is_of_fifth_order():
    # Under film control a linear batch decays exponentially.
    fast = solute(isotherm=LINEAR, D_s="1e-2 m2/s")
    system = on_grid(fast, batch(), 2, 0, 0.0, 0, 1e-3).problem.system
    rate, errors = 2 * 3 * 3e-5 / (RADIUS * 800), []
    for elements in (2, 4, 8):
        mesh = TimeMesh(np.linspace(0, 2 / rate, elements + 1), np.zeros(1))
        guess = Trajectory(mesh, np.repeat(system.initial[None], len(mesh.times), axis=0))
        errors.append(abs(march(system, guess).states[-1, 0, 0] - (1 + np.exp(-2)) / 2))
    assert orders(errors) == pytest.approx([5, 5], abs=0.2)


def test_axial_collocation_is_of_seventh_order_at_the_outlet():
    # A bed too clean to push back leaks exp(-St), here with St = 3.6.
    sink = solute(isotherm=LINEAR.replace(K=1e12), k_f="1e-5 m/s")
    leaks = [
        on_grid(sink, column(), 3, 0, 0.0, n, 1e-8).curves[0].concentration(np.array([1e3]))
        for n in (2, 4, 8)
    ]
    assert orders(np.abs(np.ravel(leaks) / C0 - np.exp(-3.6))) == pytest.approx([7, 7], abs=0.3)


def radial_error(core, shells):
    times = np.array([3e3, 1e4])
    exact = C0 * (1 - crank_uptake(1.0, 4e-12 * times / RADIUS**2) / 2)
    vessel = on_grid(solute(isotherm=LINEAR, k_f="1e5 m/s"), batch(), core, shells, 0.0, 0, 1e-9)
    return np.abs(vessel.curves[0].concentration(times) - exact).max() / C0


def test_radial_collocation_converges_faster_than_any_power():
    slopes = orders([radial_error(nodes, 0) for nodes in (2, 4, 8)])
    assert slopes[1] > 2 * slopes[0] > 4


def test_radial_shells_converge_at_high_order():
    assert orders([radial_error(4, 1), radial_error(4, 3)]) > 6


def test_a_thin_loaded_skin_is_resolved_by_default():
    result = simulated(solute(isotherm=LINEAR, k_f="10 m/s", D_s="1e-14 m2/s"), batch(mass="50 g"))
    times = BATCH_TIMES[5:]
    exact = C0 * (1 - crank_uptake(0.02, 1e-14 * times / RADIUS**2) / 1.02)
    assert curve(result, times) == pytest.approx(exact, abs=1e-3 * C0)


def test_a_fixed_grid_is_used_and_its_error_is_reported():
    declared = sorbeq.load(CASES / "column_branched_phenol" / "study.toml")
    result = sorbeq.simulate(declared.replace(grid=sorbeq.Grid(axial_elements=4, radial_nodes=5)))
    run = result.experiments["run"]
    error = np.abs(run.curve[CONCENTRATION] - run.curve["measured (kg/m3)"]).max() / run.c0
    assert error > 0.01
    assert run.error_estimate == pytest.approx(error, rel=1.0)
    assert "0.001 was not reached" in result.warnings[0]
    grid = result.to_dict()["experiments"]["run"]["grid"]
    assert (grid["axial_elements"], grid["radial_nodes"]) == (4, 5)


def test_a_tighter_tolerance_bears_out_the_estimate():
    usual, tight = (simulated(solute(), column(), tolerance=each) for each in (1e-3, 2e-5))
    assert tight.error_estimate <= 2e-5
    assert (
        np.abs(curve(usual, COLUMN_TIMES) - curve(tight, COLUMN_TIMES)).max()
        < usual.error_estimate * C0
    )


def test_the_loading_of_a_small_dose_is_checked_too():
    result = simulated(solute(isotherm=LINEAR, k_f="1 m/s"), batch(mass="0.1 mg"))
    exact = C0 * crank_uptake(1e4, 4e-12 * BATCH_TIMES / RADIUS**2)
    assert result.at(BATCH_TIMES)["loading (kg/kg)"].to_numpy() == pytest.approx(
        exact, abs=1e-3 * C0
    )
