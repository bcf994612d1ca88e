"""Names in any capitals, and refusals in the product's own words."""

import pytest

import sorbeq
from support.studies import CARBON, batch


def declared(spell):
    isotherm = {"type": spell("redlich_peterson"), "a": 2, "b": 1, "g": 0.9}
    law = {"law": spell("arrhenius"), "value": "1e-12 m2/s", "at": "20 degC", "energy": "9 kJ/mol"}
    solute = {
        "model": spell("hsdm"),
        "isotherm": isotherm | {"c_unit": "mg/L", "q_unit": "mg/g"},
        "k_f": spell("gnielinski"),
        "D_s": law,
        "D_L": "1e-9 m2/s",
        "biodegradation": spell("first_order"),
        "k_bio": "1e-7 m/s",
    }
    bed = {"length": "1 m", "diameter": "1 m", "voidage": 0.4, "ebct": "5 min", "feed": "1 mg/L"}
    bed |= {"type": spell("column"), "duration": "1 d", "temperature": "9 degC"}
    return sorbeq.Study(
        adsorbent=CARBON,
        solutes={"x": solute},
        experiments={"bed": bed},
        competition=spell("extended_langmuir"),
        fit={"errors": spell("per_experiment"), "parameters": ["D_s"]},
        train={"type": spell("lead_lag"), "experiments": ["bed"], "limit": 0.1},
    )


@pytest.mark.parametrize("spell", [str.upper, lambda name: name.title().replace("_", "-")])
def test_names_in_any_capitals(spell):
    found, usual = declared(spell), declared(str)
    assert found.model("bed") == usual.model("bed")
    assert (found.competition, found.fit, found.train) == (
        usual.competition,
        usual.fit,
        usual.train,
    )


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: sorbeq.Fit(loss="robst"), "loss: 'robst' is not known. Did you mean 'robust'?"),
        (lambda: sorbeq.Costs(annuity=2.0), "annuity: 2.0 is too large. Give at most 1."),
        (lambda: sorbeq.Costs(carbon="4"), "carbon: '4' is not a bare number."),
        (lambda: sorbeq.Sweep(vary={}), "vary: {} has too few entries. Give at least 1."),
        (lambda: sorbeq.Sweep(vary={"ebct": 5}), "vary.ebct: 5 is not a list."),
        (lambda: sorbeq.Fit(parameters=[1]), "parameters.0: 1 is not text."),
        (
            lambda: sorbeq.Design(limit=0.1, minimize="cost", vary={"f": [0.5]}),
            "vary.f: [0.5] has too few entries.",
        ),
        (lambda: batch(fit_until="5 kg"), "fit_until: the unit 'kg' has the wrong dimension."),
        (lambda: batch(steps=[5]), "steps.0: 5 is not a table."),
    ],
)
def test_refusals_name_only_the_users_keys(declare, message):
    with pytest.raises(sorbeq.InputError) as refusal:
        declare()
    assert str(refusal.value).startswith(message)
