"""One warning for each cause, and the gravest first."""

import sorbeq
from sorbeq.results.ranking import ranked
from support.studies import batch, solute, study


def test_experiments_share_a_warning_and_a_slight_one_comes_last():
    jars = [batch(mass=mass, fit_until="1 h") for mass in ("300 g", "400 g", "1 g")]
    declared = study(solute("ldf"), *jars)
    for verb in (sorbeq.simulate, sorbeq.check):
        first, second = verb(declared).warnings
        assert first.startswith("run1, run2: the dose is 300 to 400 g/L;")
        assert second.startswith("run1, run2, run3: fit_until has no effect")


def test_other_causes_stay_apart():
    warnings = [
        "a: data: row 5 is skipped.",
        "b: data: row 7 is skipped.",
        "a: k_1 is odd, in run1.csv.",
        "b: k_2 is odd, in run1.csv.",
        "c: k_2 is odd, in run2.csv.",
        "2 of 9 solves failed.",
    ]
    assert ranked(warnings * 2) == warnings
