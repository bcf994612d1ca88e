"""The compiled library against CasADi's interpreter and LAPACK."""

import casadi as ca
import numpy as np
import pytest

from sorbeq.models._dynamic import Problem
from sorbeq.models._resolution import rough_resolution
from sorbeq.models.numerics._collocation import Collocation
from sorbeq.models.numerics._compiled_element import CompiledElement, element_of
from sorbeq.models.numerics._element import ArrayElement
from sorbeq.models.numerics._integrator import march
from sorbeq.models.numerics._tape import OPERATIONS, Tape, library
from support.studies import LANGMUIR, batch, column, solute, study

pytestmark = pytest.mark.skipif(library() is None, reason="the library was not built")

EDGES = [
    0.0,
    -0.0,
    1e-310,
    1e-30,
    0.2499,
    0.2501,
    1.0,
    -1.0,
    699.9,
    701.0,
    -750.0,
    1e305,
    np.inf,
    np.nan,
]


@pytest.mark.parametrize("name", OPERATIONS.split()[4:])
def test_each_operation_is_casadis(name):
    code, x, y = getattr(ca, f"OP_{name}"), ca.SX.sym("x"), ca.SX.sym("y")
    binary = name in "ADD SUB MUL DIV FMIN FMAX LT LE EQ NE AND OR IF_ELSE_ZERO POW CONSTPOW"
    value = ca.SX.binary(code, x, y) if binary and name != "NEG" else ca.SX.unary(code, x)
    function, random = ca.Function("f", [x, y], [value]), np.random.default_rng(0)
    sizes = 10 ** random.uniform(-12, 2.8, 1001)
    xs = np.concatenate([sizes, -sizes, np.repeat(EDGES, len(EDGES))])
    ys = np.concatenate([random.uniform(-3, 9, 2002), np.tile(EDGES, len(EDGES))])
    found = np.empty((len(xs), 1))
    Tape(function).run(len(xs), xs[:, None], ys[:, None], found)
    np.testing.assert_allclose(found[:, 0], function(xs[None], ys[None]).full()[0], rtol=2e-13)


def test_an_operation_that_the_library_lacks_is_noticed():
    x = ca.SX.sym("x")
    assert not Tape(ca.Function("f", [x], [ca.sin(x)])).complete


STUDIES = {
    "batch in steps": study(
        solute("psdm"), batch(steps=[{"at": "4e4 s", "concentration": "0 mg/L"}])
    ),
    "plug flow": study(solute("branched_pore"), column()),
    "dispersion and a tracer": study(
        solute("ldf", LANGMUIR, non_adsorbable=0.1), column(D_z="1e-6 m2/s")
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_numpy_gives_the_same_solution_and_derivatives(name, monkeypatch):
    run = STUDIES[name]._runs["run1"]
    problem = Problem(run, rough_resolution(run))
    first, system = problem.solve(), problem.system

    def findings():
        again = problem.solve().concentration(run.curve_times) / run.c0
        equations = Collocation(system, solved := march(system, first.trajectory), free=(0, 1))
        pull = np.random.default_rng(0).normal(size=solved.states.shape)
        return again, solved.states, equations.sensitivities(), equations.multipliers(pull)

    assert isinstance(element_of(system), CompiledElement)
    compiled = findings()
    monkeypatch.setenv("SORBEQ_COMPILED", "0")
    assert isinstance(element_of(system), ArrayElement)
    for ours, theirs in zip(compiled, findings(), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())
