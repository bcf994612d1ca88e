"""Costs against hand calculations and against WaterTAP."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sorbeq
from sorbeq.flowsheets.trains.costs import cost_warnings, costs_of
from support.studies import DENSITY, RADIUS, case_of, column, solute, study

YEAR, PACKED = 365.25 * 86400, 0.6 * DENSITY
EPA = sorbeq.Costs(source="epa_wbs")


def costs(prices, volume, beds=(1, 1), **changes):
    """Of beds 2 m deep at 1 mm/s, of which one is changed every half year."""
    case = case_of(study(solute(), column(length="2 m", **changes)))
    found = costs_of(prices, case, volume / 2, YEAR / 2, *beds)
    return {name: value for name, (value, _) in found.items()}


def ergun(speed):
    diameter = 2 * RADIUS
    return 2 * 0.6 / 0.4**3 * (90 * 1.002e-3 * speed / diameter**2 + 1747 * speed**2 / diameter)


def test_own_prices_for_two_lines_of_three_beds():
    found = costs(sorbeq.Costs(), 10.0, (3, 2))
    parts = {
        "carbon_cost": 4 * PACKED * 10 * 2,
        "changeout_cost": 2000,
        "vessel_cost": 0.1 * 6 * 30_000 * 10**0.7,
        "pumping_cost": 0.12 * 6 * 5e-3 * ergun(1e-3) / 0.7 * 8766 / 1000,
    }
    assert {name: found[name] for name in parts} == pytest.approx(parts, rel=5e-3)
    assert found["water_cost"] == pytest.approx(sum(parts.values()) / (2 * 5e-3 * YEAR), rel=1e-4)


def test_a_flow_that_varies_is_averaged():
    steps = [{"at": "5e4 s", "velocity": "0 m/s"}, {"at": "1e5 s", "velocity": "0.01 m/s"}]
    found = costs(sorbeq.Costs(), 10.0, steps=steps)
    power = 5 * (1e-3 * ergun(1e-3) + 1e-2 * ergun(1e-2)) / 3
    assert found["pumping_cost"] == pytest.approx(0.12 * power / 0.7 * 8.766, rel=5e-3)
    assert found["cost"] / found["water_cost"] == pytest.approx(5 * 0.011 / 3 * YEAR)


@pytest.mark.parametrize(
    ("contactor", "volume", "beds"), [("pressure", 8, 1), ("pressure", 30, 2), ("gravity", 200, 4)]
)
def test_the_curves_agree_with_watertap(contactor, volume, beds):
    gac = pytest.importorskip("watertap.costing.unit_models.gac", reason="WaterTAP is absent")
    import idaes.core as idaes
    import pyomo.environ as pyo
    from pyomo.util.calc_var_value import calculate_variable_from_constraint
    from watertap.costing import WaterTAPCosting

    m, units = pyo.ConcreteModel(), pyo.units
    m.fs = idaes.FlowsheetBlock(dynamic=False)
    m.fs.costing = plant = WaterTAPCosting()
    plant.base_currency = units.USD_2020
    m.fs.unit = unit = idaes.UnitModelBlock()
    unit.bed_volume = pyo.Var(initialize=beds * volume, units=units.m**3)
    unit.bed_mass_gac = pyo.Var(initialize=beds * volume * PACKED, units=units.kg)
    unit.gac_usage_rate = pyo.Var(initialize=2 * volume * PACKED / YEAR, units=units.kg / units.s)
    unit.costing = theirs = idaes.UnitModelCostingBlock(
        flowsheet_costing_block=plant,
        costing_method=gac.cost_gac,
        costing_method_arguments={"contactor_type": contactor},
    )
    plant.component(f"gac_{contactor}").num_contactors_op.fix(beds)
    for constraint in theirs.component_objects(pyo.Constraint):
        variable = theirs.component(constraint.local_name.removesuffix("_constraint"))
        calculate_variable_from_constraint(variable, constraint)

    ours = costs(EPA.replace(contactor=contactor), volume, (beds, 1))
    capital = theirs.capital_cost.value
    expected = {
        "capital_cost": capital,
        "carbon_cost": theirs.fixed_operating_cost.value,
        "pumping_cost": theirs.energy_consumption.value * 8766 * plant.electricity_cost.value,
        "vessel_cost": capital * plant.capital_recovery_factor.value,
        "maintenance_cost": capital * plant.maintenance_labor_chemical_factor.value,
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert ours["cost"] == pytest.approx(sum(expected.values()) - capital, rel=1e-6)


def test_own_prices_override_the_curves():
    usual, own = costs(EPA, 10.0), costs(EPA.replace(carbon=2.0, pump_efficiency=0.5), 10.0)
    mass = 10 * PACKED
    assert own["carbon_cost"] == pytest.approx(2 * mass * 2)
    cheaper = 2 * mass * (4.58342 * np.exp(-1.25311e-5 * mass) - 2)
    assert usual["capital_cost"] - own["capital_cost"] == pytest.approx(cheaper, rel=1e-6)
    through_the_bed = 0.07 * 5e-3 * ergun(1e-3) / 0.5 * 8.766
    assert own["pumping_cost"] - usual["pumping_cost"] == pytest.approx(through_the_bed, rel=5e-3)


def test_outside_its_range_a_curve_warns_and_still_rises():
    basins = EPA.replace(contactor="gravity")
    assert not cost_warnings(basins, 100.0)
    assert "10 to 360 m3" in cost_warnings(basins, 900.0)[0]
    assert costs(basins, 900.0)["capital_cost"] > 1.5 * costs(basins, 360.0)["capital_cost"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("epa", "epa_wbs"),
        ({"source": "epa_wbs", "vessel": 1.0}, "over-specified"),
        ({"contactor": "gravity"}, "Add source"),
    ],
)
def test_prices_that_cannot_be_used(given, words):
    with pytest.raises(sorbeq.InputError, match=words):
        sorbeq.Design(limit=0.1, minimize="cost", vary={"length": ["1 m", "2 m"]}, costs=given)


@pytest.mark.parametrize("contactor", ["pressure", "gravity"])
def test_the_cheapest_design_by_the_curves_is_the_cheapest_of_a_sweep(contactor):
    bed = column(length="2 m", diameter="4 m", feed="5 mg/L", duration="100 d")
    terms = {"limit": 0.05, "costs": EPA.replace(contactor=contactor)}
    options = terms | {"minimize": "cost", "vary": {"length": ["0.2 m", "9 m"]}}
    best = sorbeq.design(study(solute("ldf", D_s="1e-13 m2/s"), bed, design=options)).design[
        "value"
    ]
    assert 0.3 < best["length"] < 8
    lengths = [f"{best['length'] * factor} m" for factor in (0.9, 1.0, 1.1)]
    declared = study(
        solute("ldf", D_s="1e-13 m2/s"), bed, sweep=terms | {"vary": {"length": lengths}}
    )
    with ThreadPoolExecutor(1) as executor:
        shorter, same, longer = sorbeq.sweep(declared, executor=executor).costs
    assert same == pytest.approx(best["cost"], rel=1e-3)
    assert same < min(shorter, longer)
