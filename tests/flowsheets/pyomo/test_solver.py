import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar

import sorbeq
import sorbeq.flowsheets

END = pyo.TerminationCondition


@pytest.fixture(params=["cyipopt", "casadi"])
def solver(request):
    if request.param == "cyipopt":
        pytest.importorskip("cyipopt", reason="there is no cyipopt wheel for this platform")
    return pyo.SolverFactory("sorbeq.ipopt", options={"backend": request.param})


def hock_schittkowski_71(sign=1):
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize={0: 1, 1: 5, 2: 5, 3: 1})
    m.cost = pyo.Objective(expr=sign * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), sense=sign)
    m.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(each**2 for each in x.values()) == 40)
    m.dual, m.ipopt_zL_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scaled", [False, True])
def test_the_published_optimum_and_its_duals(solver, sign, scaled):
    m = hock_schittkowski_71(sign)
    if scaled:
        m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.scaling_factor.update([(m.x[0], 10), (m.product, 0.01), (m.cost, 3)])
    assert pyo.check_optimal_termination(solver.solve(m))
    assert [each.value for each in m.x.values()] == pytest.approx(
        [1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6
    )
    found = m.dual[m.product], m.dual[m.sphere], m.ipopt_zL_out[m.x[0]]
    assert [sign * each for each in found] == pytest.approx(
        [0.5522937, -0.1614686, 1.0878712], abs=1e-5
    )


def test_scaling_factors_make_a_tiny_equation_count(solver):
    m = pyo.ConcreteModel()
    m.x, m.level = (
        pyo.Var(initialize=5e-12, units=pyo.units.m),
        pyo.Param(initialize=4e-24, mutable=True),
    )
    m.square = pyo.Expression(expr=m.x**2)
    m.root = pyo.Constraint(expr=m.square == m.level * pyo.units.m**2)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.x, 1e12), (m.root, 1e24)])
    solver.solve(m)
    assert m.x.value / 2e-12 == pytest.approx(1)


def test_a_failed_solve_says_how_and_changes_nothing(solver):
    m = hock_schittkowski_71()
    assert (
        solver.solve(m, options={"max_iter": 1}).solver.termination_condition == END.maxIterations
    )
    m.impossible = pyo.Constraint(expr=m.x[1] ** 2 >= 39)
    assert solver.solve(m).solver.termination_condition == END.infeasible
    assert m.x[1].value == 5
    m.x.fix(1)
    assert solver.solve(m).solver.termination_condition == END.infeasible

    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.cost = pyo.Objective(expr=-(m.x**2))
    assert solver.solve(m).solver.termination_condition == END.unbounded
    with pytest.raises(sorbeq.InputError, match="IPOPT does not accept"):
        solver.solve(m, options={"no_such_option": 1})


def test_rows_of_one_form_have_exact_derivatives(solver, capfd):
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), initialize=lambda _, i: 1 + 0.1 * i)
    m.rows = pyo.ConstraintList()
    for a, b in ((0, 1), (3, 1), (2, 2)):
        m.rows.add(x[a] * pyo.exp(x[b] / (2 + a)) + x[b] ** 2 == 3 + a)
    m.cost = pyo.Objective(expr=(x[0] - x[3]) ** 2 + x[1] * x[2])
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(x[1], 3), (m.rows[2], 0.2), (m.cost, 2)])
    check = {"derivative_test": "second-order", "point_perturbation_radius": 0.0, "max_iter": 0}
    solver.solve(m, tee=True, options=check)
    assert "No errors detected by derivative checker" in "".join(capfd.readouterr())


def with_no_value(m):
    m.x[1].fix(-1)
    m.odd = pyo.Constraint(expr=m.x[0] == m.x[1] ** 0.5)


def with_derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t)
    m.slope = DerivativeVar(m.y)


def with_external(m):
    m.table = pyo.ExternalFunction(abs)
    m.odd = pyo.Constraint(expr=m.table(m.x[0]) == 2)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda m: setattr(m.x[2], "domain", pyo.Integers), r"x\[2\] is not continuous"),
        (
            lambda m: m.add_component("odd", pyo.Constraint(expr=pyo.floor(m.x[0]) == 2)),
            "odd: floor",
        ),
        (lambda m: m.add_component("other", pyo.Objective(expr=m.x[0])), "cost and other"),
        (with_derivative, "slope.* is not discretised"),
        (with_no_value, "odd: .* has no real value"),
        (with_external, "odd: table"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(spoil, complaint):
    m = hock_schittkowski_71()
    spoil(m)
    with pytest.raises(sorbeq.InputError, match=complaint):
        pyo.SolverFactory("sorbeq.ipopt").solve(m)
