"""The dose of powdered carbon, in synthetic waters."""

import pytest

import sorbeq
from support.mixtures import STRONG, WEAK, mixed, supplied
from support.studies import (
    BATCH_TIMES,
    C0,
    batch,
    column,
    curve,
    measured,
    simulated,
    solute,
    study,
)

LEAST = {"limit": "5 mg/L", "minimize": "dose", "vary": {"dose": ["1 mg/L", "100 g/L"]}}


def dosed(vessel=None, **changes):
    return sorbeq.design(study(solute(), vessel or batch(duration="1 h"), design=LEAST | changes))


def test_a_long_contact_needs_the_isotherms_dose():
    result = dosed(batch(duration="100 d"))
    dose = (C0 - 5e-3) / (0.25 * 5e-3**0.4)
    assert result.to_dict()["design"]["dose"] == {
        "value": pytest.approx(dose, rel=2e-3),
        "unit": "kg/m3",
    }
    elasticity = -5e-3 / (C0 - 5e-3) - 0.4
    assert result.constraints.loc["limit", "elasticity"] == pytest.approx(elasticity, rel=0.01)


def test_a_short_contact_meets_the_limit_at_its_end():
    result = dosed()
    again = simulated(
        solute(), batch(mass=f"{result.design.loc['dose', 'value']} g"), tolerance=1e-4
    )
    assert curve(again, [3600])[0] == pytest.approx(5e-3, rel=5e-3)
    assert result.warnings == []
    assert "The least dose" in result.summary()
    assert list(result.limits["applies to"]) == ["the end of the contact"]


def test_in_a_mixture_the_hardest_limit_sets_the_dose():
    pair, limit = {"a": WEAK, "b": STRONG}, {"a": "20 mg/L", "b": "10 mg/L"}
    vessel = batch(initial=supplied(pair), duration="4 h")
    result = sorbeq.design(mixed(pair, vessel, "ldf", design=LEAST | {"limit": limit}))
    again = mixed(pair, vessel.replace(mass=f"{result.design.loc['dose', 'value']} g"), "ldf")
    solutes = sorbeq.simulate(again).experiments["run"].solutes
    left = {name: curve(own, [4 * 3600])[0] for name, own in solutes.items()}
    assert left["a"] == pytest.approx(0.02, rel=5e-3)
    assert left["b"] == pytest.approx(result.design.loc["effluent.b", "value"], rel=0.01)
    assert list(result.constraints.query("active").index) == ["limit.a"]


def test_the_lowest_dose_may_be_more_than_enough():
    result = dosed(vary={"dose": ["50 g/L", "100 g/L"]})
    assert result.design.loc["dose", "value"] == pytest.approx(50)
    assert list(result.constraints.query("active").index) == ["dose.lower"]


def test_a_probability_takes_the_quantile_of_the_capacity():
    jar = measured(solute("ldf"), batch(), BATCH_TIMES, noise=2e-3).replace(std_dev="2 mg/L")
    declared = study(
        solute("ldf"),
        jar,
        batch(duration="100 d"),
        fit={"parameters": ["K"], "errors": "known"},
        design=LEAST | {"experiment": "run2", "probability": 0.975},
    )
    fit = sorbeq.fit(declared)
    result = sorbeq.design(declared, fit=fit)
    least = fit.parameters.loc["K", "lower"]
    assert result.margin["with"] == pytest.approx((C0 - 5e-3) / (least * 5e-3**0.4), rel=2e-3)
    assert result.margin["extra"] > 0.01


def test_a_dose_that_cannot_be_enough_names_the_solute_and_the_bound():
    with pytest.raises(sorbeq.SolverError, match=r"leaves x at .* times limit.*held by dose.upper"):
        dosed(vary={"dose": ["1 mg/L", "1 g/L"]})


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"service_time": "1 h"}, "design.service_time.*for beds"),
        ({"averaged": True}, "design.averaged.*for beds"),
        ({"vary": {"length": ["1 cm", "1 m"]}}, "nothing else does"),
        ({"vary": {"dose": ["1 g", "2 g"]}}, "design.vary.dose"),
        ({"vessel": column()}, "must name a batch"),
        ({"vessel": batch(sample_volume="5 mL", sample_times=["1 h"])}, "samples that shrink"),
    ],
)
def test_a_dose_that_makes_no_sense_is_refused(changes, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        dosed(**changes)
