import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import identify_variables
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.network import Arc, Port
from pyomo.util.check_units import assert_units_consistent

import sorbeq
from sorbeq.flowsheets import to_pyomo
from sorbeq.models.physics.particles import PARTICLE_MODELS
from support.studies import (
    C0,
    FREUNDLICH,
    LANGMUIR,
    LINEAR,
    batch,
    column,
    curve,
    simulated,
    solute,
    study,
    table,
)


def discretised(m):
    pyo.TransformationFactory("dae.collocation").apply_to(m, wrt=m.t, nfe=len(m.t) - 1, ncp=3)
    return m


def solved(m):
    assert pyo.check_optimal_termination(pyo.SolverFactory("sorbeq.ipopt").solve(m))
    return m


def freedom(m):
    constraints = [
        each for each in m.component_data_objects(pyo.Constraint, active=True) if each.equality
    ]
    return len(
        {id(each) for row in constraints for each in identify_variables(row.body, False)}
    ) - len(constraints)


def largest_error(block, time, model, experiment):
    shares = np.array(time.get_finite_elements())
    found = np.array([block.concentration[each].value for each in shares])
    return (
        np.abs(found - curve(simulated(model, experiment), shares * block.duration.value)).max()
        / C0
    )


@pytest.mark.parametrize("model", PARTICLE_MODELS)
def test_every_model_in_a_batch(model):
    m = discretised(to_pyomo(study(solute(model), batch()), "run1"))
    assert freedom(m) == 0
    # So that the start, which is the simulation itself, cannot pass for the solution.
    m.parameters.k_f.set_value(2.4e-5)
    assert largest_error(solved(m), m.t, solute(model, k_f="2.4e-5 m/s"), batch()) < 2e-3


@pytest.mark.parametrize(
    ("model", "bed"),
    [
        (solute(), column(length="4 cm", duration="6e4 s")),
        (
            solute("ldf", LANGMUIR, non_adsorbable=0.1),
            column(
                length="3 cm",
                D_z="1e-5 m2/s",
                duration="6e4 s",
                feed=table([0, 3e4, 6e4], [C0, C0, 0.3 * C0]),
            ),
        ),
    ],
)
def test_a_column(model, bed):
    m = discretised(to_pyomo(study(model, bed), "run1"))
    assert freedom(m) == 0
    m.parameters.D_s.set_value(3e-12)
    assert largest_error(solved(m), m.t, model.replace(D_s="3e-12 m2/s"), bed) < 2e-3


def test_units_are_consistent():
    m = to_pyomo(
        study(
            solute("ldf", k_f="gnielinski", D_L="1e-9 m2/s"),
            column(length="2 cm", temperature="20 degC"),
        ),
        "run1",
    )
    assert_units_consistent(m)
    assert str(pyo.units.get_units(m.inlet.conc_mass[0])) == "kg/m**3"
    assert str(pyo.units.get_units(m.parameters.D_s)) == "m**2/s"


def test_a_freed_parameter_is_estimated_in_pyomo():
    m = discretised(to_pyomo(study(solute(isotherm=FREUNDLICH), batch()), "run1"))
    shares = list(m.t)[20::6]
    targets = curve(simulated(solute(D_s="1.5e-12 m2/s"), batch()), np.array(shares) * 1e5)
    m.misfit = pyo.Objective(
        expr=sum(
            ((m.concentration[t] - each) / C0) ** 2 for t, each in zip(shares, targets, strict=True)
        )
        * 1e4
    )
    m.parameters.D_s.unfix()
    assert solved(m).parameters.D_s.value / 1.5e-12 == pytest.approx(1, abs=0.01)


def test_a_mixing_tank_feeds_the_bed_and_the_whole_is_optimised():
    model, bed, flow = solute("ldf", LINEAR), column(length="5 cm", duration="2e4 s"), np.pi * 1e-7
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(initialize=np.linspace(0, 1, 11).tolist())
    m.bed = to_pyomo(study(model, bed), "run1", time=m.t, connected=True)
    m.tank = tank = pyo.Block()
    tank.litres = pyo.Var(initialize=0.5, bounds=(0.1, 20))
    tank.level, tank.flow = pyo.Var(m.t, initialize=C0), pyo.Var(m.t, initialize=flow)
    tank.rise = DerivativeVar(tank.level)
    tank.mixing = pyo.Constraint(
        m.t, rule=lambda b, t: b.litres * b.rise[t] == 2e7 * flow * (C0 - b.level[t])
    )
    tank.pump = pyo.Constraint(m.t, rule=lambda b, t: b.flow[t] / flow == 1)
    tank.level[0].fix(0)
    tank.outlet = Port(initialize={"flow_vol": tank.flow, "conc_mass": tank.level})
    m.pipe = Arc(source=tank.outlet, destination=m.bed.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(discretised(m))
    assert freedom(m) == 1

    m.limit = pyo.Constraint(expr=m.bed.concentration[1] / C0 <= 0.2)
    m.size = pyo.Objective(expr=tank.litres)
    litres, times = solved(m).tank.litres.value, np.linspace(0, 2e4, 101)
    fed = simulated(
        model, bed.replace(feed=table(times, -C0 * np.expm1(-times * flow / (1e-3 * litres))))
    )
    assert 0.2 < litres < 19
    assert curve(fed, [2e4]) == pytest.approx(0.2 * C0, abs=2e-3 * C0)


@pytest.mark.parametrize(
    ("model", "experiment", "complaint"),
    [
        (solute("thomas", k_Th="1 L/(g h)", q_Th="1 mg/g"), column(), "particle model"),
        (
            solute(),
            batch(steps=[{"at": "1 h", "concentration": "0 mg/L"}]),
            "steps have no Pyomo block",
        ),
        (
            solute("branched_pore", f={"law": "branch_capacity", "value": 0.7, "at": "40 mg/L"}),
            batch(),
            "Pyomo has no form",
        ),
    ],
)
def test_what_has_no_block_is_refused(model, experiment, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        to_pyomo(study(model, experiment), "run1")


def test_a_grid_that_is_too_coarse_is_not_passed_on_in_silence():
    with pytest.warns(UserWarning, match="the curve may be wrong by"):
        to_pyomo(study(solute(), column(grid={"axial_elements": 1})), "run1")


@pytest.mark.filterwarnings("ignore::UserWarning")  # the feed's step is reported
def test_a_step_in_the_feed_falls_between_elements():
    model = solute("ldf", LINEAR)
    bed = column(length="3 cm", duration="6e4 s", feed=table([0, 4e4, 4e4], [C0, C0, 0.2 * C0]))
    m = solved(discretised(to_pyomo(study(model, bed), "run1")))
    shares = np.array([each for each in m.t.get_finite_elements() if each > 4.03 / 6])
    found = [m.concentration[each].value for each in shares]
    assert found == pytest.approx(curve(simulated(model, bed), shares * 6e4), abs=2e-3 * C0)
