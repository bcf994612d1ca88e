"""Ctrl-C while IPOPT runs, as a signal that this process raises on itself."""

import signal
from contextlib import suppress

import pyomo.environ as pyo
import pytest

import sorbeq
import sorbeq.flowsheets
from sorbeq.models.core.progress import check_clock, interruptible
from sorbeq.models.numerics.nlp import ipopt
from support.studies import BATCH_TIMES, ROOT, batch, measured, solute, study


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    """A process that was started in the background ignores the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(params=ipopt.BACKENDS)
def backend(request):
    if request.param == "cyipopt":
        pytest.importorskip("cyipopt", reason="there is no cyipopt wheel for this platform")
    return request.param


@pytest.fixture
def solves(monkeypatch):
    """Those that asked for a gradient. The first is interrupted as IPOPT calls back."""
    seen, gradient = [], ipopt._Callbacks.gradient

    def interrupted(calls, x):
        if calls not in seen:
            seen.append(calls)
            if len(seen) == 1:
                signal.raise_signal(signal.SIGINT)
        return gradient(calls, x)

    monkeypatch.setattr(ipopt._Callbacks, "gradient", interrupted)
    return seen


def fit(backend):
    run = measured(solute(), batch(), BATCH_TIMES)
    sorbeq.fit(study(solute(), run, fit={"parameters": ["D_s"]}), backend=backend)


def design(backend):
    sorbeq.design(sorbeq.load(ROOT / "examples" / "design" / "study.toml"), backend=backend)


def pyomo(backend):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=3.0)
    m.cost = pyo.Objective(expr=pyo.cosh(m.x - 1))
    pyo.SolverFactory("sorbeq.ipopt").solve(m, options={"backend": backend})
    return m.x.value


@pytest.mark.parametrize("verb", [fit, design, pyomo])
def test_it_stops_the_solve_and_no_other_is_begun(verb, backend, solves):
    with pytest.raises(KeyboardInterrupt):
        verb(backend)
    assert [calls.iterations for calls in solves] == [0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert pyomo(backend) == pytest.approx(1)


def test_a_program_with_its_own_handler_keeps_it(backend, solves):
    heard = []
    signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    assert pyomo(backend) == pytest.approx(1)
    assert heard == [signal.SIGINT]


def test_an_interrupt_that_a_library_swallows_is_raised_again():
    steps = []

    def work():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        steps.append("swallowed")
        check_clock()
        steps.append("went on")

    with pytest.raises(KeyboardInterrupt), interruptible():
        work()
    assert steps == ["swallowed"]
