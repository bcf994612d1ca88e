from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp

import sorbeq
from sorbeq.estimation.problem.objective import Objective
from sorbeq.models.discretisation.mesh_spec import MeshSpec
from sorbeq.models.discretisation.problem import Problem
from sorbeq.models.numerics.dae.integrator import StepControl, integrate
from sorbeq.models.numerics.dae.node import NodeDAE
from sorbeq.models.numerics.dae.system import Chain, System
from sorbeq.models.numerics.nlp import ipopt
from sorbeq.models.numerics.nlp.forms import Simultaneous, solve_equations
from sorbeq.models.simulation.dynamic import solved
from support.studies import C0, batch, column, solute, study, table


@pytest.fixture(params=ipopt.BACKENDS)
def backend(request):
    if request.param == "cyipopt":
        pytest.importorskip("cyipopt", reason="there is no cyipopt wheel for this platform")
    return request.param


def robertson():
    """The stiff benchmark, with its third species given by an algebraic equation."""
    x, p = ca.SX.sym("x", 3), ca.SX.sym("p")
    a, b, c = x[0], x[1] * 1e-4, x[2]
    rate = ca.vertcat(-p * a + 1e4 * b * c, 1e4 * (p * a - 1e4 * b * c - 3e7 * b**2), 1 - a - b - c)
    cell = NodeDAE(x, ca.SX.sym("w"), p, ca.vertcat(x[0], x[1], 0), rate, carried=1)
    system = System(Chain(cell), np.array([0.04]), np.array([[1.0, 0.0, 0.0]]))
    return system, integrate(system, 1e4, StepControl(1e-6, 1e-6, np.eye(1), np.eye(1), np.ones(3)))


def test_the_integrator_agrees_with_scipy_on_a_stiff_dae():
    def rates(_, y):
        first, third = -0.04 * y[0] + 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [first, -first - third, third]

    times = np.geomspace(1e-3, 1e4, 30)
    reference = solve_ivp(rates, (0, 1e4), [1, 0, 0], "LSODA", times, rtol=1e-11, atol=1e-14)
    trajectory = robertson()[1]
    ours = trajectory.mesh.reader(times) @ trajectory.states[:, 0]
    assert ours == pytest.approx(reference.y.T * [1, 1e4, 1], abs=3e-6)


def test_ipopt_finds_the_trajectory_from_a_poor_start(backend):
    system, trajectory = robertson()
    spoilt = trajectory.states * 0.8
    spoilt[0] = trajectory.states[0]
    solved, report = solve_equations(system, replace(trajectory, states=spoilt), backend)
    assert solved.states == pytest.approx(trajectory.states, abs=1e-6)
    assert report.iterations > 1


EVERY_FEATURE = {
    "plain": ({}, {}, {}, ["K", "exponent", "D_s", "f", "k_b", "D_z"], {}),
    "protocols": (
        {
            "non_adsorbable": 0.1,
            "biodegradation": "monod",
            "r_max": "1e-8 kg/(m2 s)",
            "K_s": "30 mg/L",
        },
        {
            "preload": "20 mg/g",
            "steps": [
                {"at": "3e4 s", "concentration": "10 mg/L", "replaced": 0.6, "volume": "2 L"}
            ],
        },
        {"steps": [{"at": "3e4 s", "velocity": "3e-3 m/s"}]},
        ["K", "D_s", "non_adsorbable", "K_s", "run1.preload"],
        {"loss": "robust", "uncertain": {"exponent": 0.05}, "errors": "relative"},
    ),
}


@pytest.fixture(scope="module", params=EVERY_FEATURE)
def point(request):
    """A vessel and a dispersed bed, far from fitting their data, with every kind of unknown."""
    of_solute, of_vessel, of_bed, shared, rest = EVERY_FEATURE[request.param]
    data = table([2e3, 1e4, 2e4, 4e4, 6e4, 9e4], [0.08, "<0.06", 0.03, 0.05, 0.02, 0.06])
    options = sorbeq.Fit(parameters=shared, per_experiment=["k_f"], **rest)
    bed = column(data=data, D_z="1e-5 m2/s", feed=table([0, 1.5e5], [C0, C0 / 2]), **of_bed)
    model = solute("branched_pore", **of_solute)
    objective = Objective.of(study(model, batch(data=data, **of_vessel), bed, fit=options), options)
    here = objective.starts[-1] + 0.01
    grids = {"run1": MeshSpec(3, 1, 1.0, 0, 1e-2), "run2": MeshSpec(3, 0, 0.0, 3, 1e-2)}
    solutions = [
        solved(Problem(objective.case_at(name, here), grid)) for name, grid in grids.items()
    ]
    return objective.point(here, solutions).moved(here)


def test_reduced_derivatives_match_differences_of_the_resolved_objective(point):
    for direction in np.random.default_rng(0).normal(size=(6, len(point.coordinates))):
        ahead, behind = (
            point.moved(point.coordinates + s * direction).objective for s in (3e-4, -3e-4)
        )
        assert point.gradient @ direction == pytest.approx((ahead - behind) / 6e-4, rel=1e-4)
        curvature = (ahead - 2 * point.objective + behind) / 9e-8
        assert direction @ point.reduced_hessian @ direction == pytest.approx(curvature, rel=1e-4)
        assert np.sum((point.jacobian @ direction) ** 2) != pytest.approx(curvature, rel=1e-2)


def simultaneous(point):
    return Simultaneous(point, point.coordinates - 9, point.coordinates + 9)


def test_the_simultaneous_derivatives_match_differences(point):
    nlp, random = simultaneous(point), np.random.default_rng(1)
    x = nlp.start + random.uniform(0.05, 0.1, len(nlp.start))
    weights, step = random.normal(size=len(nlp.multipliers)), 1e-6 * random.normal(size=len(x))

    def jacobian(at):
        return sparse.coo_array((nlp.jacobian(at), nlp.jacobian_pattern))

    def change(function):
        return (function(x + step) - function(x - step)) / 2

    lower = sparse.coo_array(
        (nlp.hessian(x, weights, 0.7), nlp.hessian_pattern), shape=(len(x),) * 2
    )
    assert sparse.triu(lower, k=1).nnz == 0
    hessian = lower + sparse.tril(lower, k=-1).T
    assert nlp.gradient(x) @ step == pytest.approx(change(nlp.objective), rel=1e-5)
    assert jacobian(x) @ step == pytest.approx(change(nlp.constraints), rel=1e-5, abs=1e-13)
    expected = change(lambda at: 0.7 * nlp.gradient(at) + jacobian(at).T @ weights)
    assert hessian @ step == pytest.approx(expected, rel=1e-5, abs=1e-9)


def test_an_unconverged_nlp_is_an_error(point, backend, monkeypatch):
    monkeypatch.setitem(ipopt._OPTIONS, "max_iter", 1)
    with pytest.raises(sorbeq.SolverError, match="Maximum_Iterations_Exceeded"):
        ipopt.solve(simultaneous(point), backend)


def test_an_interrupt_gets_through_ipopt(point, backend):
    def interrupt(*_):
        raise KeyboardInterrupt

    nlp = simultaneous(point)
    nlp.hessian = interrupt
    with pytest.raises(KeyboardInterrupt):
        ipopt.solve(nlp, backend)
