import numpy as np
import pydantic
import pytest

import sorbeq
from support.studies import C0, DENSITY, batch, column, component_of, solute, study, table

AREA = np.pi * 0.01**2


@pytest.mark.parametrize(
    "changes",
    [
        {"voidage": None, "bed_density": f"{0.6 * DENSITY} kg/m3"},
        {"voidage": None, "mass": f"{0.6 * DENSITY * AREA * 0.1} kg"},
        {"velocity": None, "flow": f"{1e-3 * AREA} m3/s"},
        {"velocity": None, "ebct": "100 s"},
    ],
)
def test_each_way_of_giving_a_bed_is_the_same_bed(changes):
    values = component_of(study(solute(), column(**changes))).values
    assert (values["epsilon"], values["u"]) == pytest.approx((0.4, 1e-3))


def test_declarations_are_frozen():
    data = table([1.0, 2.0], [C0, C0])
    vessel = batch(data=data)
    data.iloc[0, 1] = 0.0
    assert vessel.data.iloc[0, 1] == C0
    with pytest.raises(pydantic.ValidationError):
        vessel.mass = 1.0
    with pytest.raises(sorbeq.InputError, match="mass"):
        vessel.replace(mass="-1 g")


def test_molar_and_mass_units_agree():
    molar = sorbeq.Isotherm(
        type="freundlich", K=2.5 * 0.1**0.4, exponent=0.4, c_unit="mmol/L", q_unit="mmol/g"
    )
    results = [
        sorbeq.simulate(study(*parts)).experiments["run1"].curve["concentration (kg/m3)"]
        for parts in (
            (solute(), batch()),
            (solute(isotherm=molar, molar_mass="100 g/mol"), batch(initial="1 mmol/L")),
        )
    ]
    np.testing.assert_allclose(*results, rtol=1e-7)


def test_a_feed_table_that_does_not_span_the_run_is_reported():
    result = sorbeq.simulate(study(solute(), column(feed=table([1e3, 5e4], [C0, C0]))))
    assert "starts at 1000 s" in result.warnings[0]
    assert "ends at 50000 s" in result.warnings[1]


def test_data_in_a_likely_wrong_unit_are_reported():
    result = sorbeq.simulate(study(solute(), batch(data=table([10.0, 20.0], [100.0, 99.0]))))
    assert "Check their unit" in result.warnings[0]
