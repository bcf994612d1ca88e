"""Whatever a study gives either acts or is named; and unusual values are named by every verb."""

import pytest

import sorbeq
from sorbeq.models.assembly.study import components_of
from support.studies import ROOT, batch, column, component_of, solute, study, table

POINTS = sorbeq.Bottles(volume="1 L", mass=["1 g", "2 g"], initial="100 mg/L")
YOON = solute("yoon_nelson", None, k_YN="1 1/h", tau="5 h")


@pytest.mark.parametrize(
    ("the_solute", "experiments", "key"),
    [
        (solute(), [batch(start="2026-03-02")], "start"),
        (solute(), [column(dead_volume="1 mL")], "dead_volume"),
        (solute(), [column(fit_until="1 h")], "fit_until"),
        (solute(), [POINTS.replace(k_f="1e-5 m/s")], "k_f"),
        (YOON, [column(particle_diameter="1 mm")], "particle_diameter"),
        (solute("psdm", tortuosity=2), [batch()], "tortuosity"),
        (solute(), [batch(spdfr=5)], "spdfr"),
        (solute(fouling="PFOA"), [column()], "the fouling of x"),
        (solute(), [batch(temperature="5 degC"), batch(temperature="35 degC")], "temperature"),
    ],
)
def test_a_key_without_effect_is_named(the_solute, experiments, key):
    (warning,) = component_of(study(the_solute, *experiments)).warnings
    assert warning.startswith(f"{key} has no effect")


def test_a_solute_that_only_a_step_brings_is_named():
    steps = [{"at": "1 h", "concentration": {"x": "1 mg/L", "y": "1 mg/L"}}]
    jar = batch(initial={"x": "1 mg/L"}, steps=steps)
    both = study(solute(), jar).replace(solutes=dict.fromkeys("xy", solute()))
    of_step, of_study = component_of(both).warnings
    assert "concentration.y has no effect" in of_step
    assert "solutes.y has no effect" in of_study


def test_harmless_keys_make_no_noise():
    jar = batch(temperature="20 degC", detection_limit="1 ug/L", data=table([60], [0.09]))
    assert component_of(study(solute(molar_volume="100 cm3/mol"), jar)).warnings == ()


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/*/study.toml")), ids=lambda p: p.parent.name
)
def test_the_examples_have_nothing_idle_or_unusual(path):
    warnings = " ".join(text for run in components_of(sorbeq.load(path)) for text in run.warnings)
    assert not [words for words in ("no effect", "is usual", "not read") if words in warnings]


def test_a_starting_value_need_not_be_plausible():
    jar, fit = batch(data=table([60], [0.09])), {"parameters": ["k_f"]}
    assert component_of(study(solute(k_f="1 m/s"), jar, fit=fit)).warnings == ()
    assert "k_f is 1 m/s" in component_of(study(solute(k_f="1 m/s"), jar)).warnings[0]


@pytest.mark.parametrize(
    "verb", ["check", "simulate", "fit", "compare", "plan", "design", "sweep", "train", "rssct"]
)
def test_every_verb_warns_once_of_an_unusual_value(verb):
    warm = {"temperature": "20 K"}
    jar = batch(data=table([1e3, 1e4, 3e4, 1e5], [0.088, 0.05, 0.032, 0.018]), **warm)
    tasks = {
        "design": {"limit": 0.1, "minimize": "length", "service_time": "9 h"}
        | {"vary": {"length": ["5 cm", "1 m"]}},
        "sweep": {"vary": {"length": ["5 cm", "6 cm"]}},
        "train": {"type": "lead_lag", "experiments": ["run1"], "limit": 0.1, "beds": 1},
        "rssct": {"particle_diameter": "0.1 mm", "diameter": "1 cm", "diffusivity": "constant"},
    }
    if verb in tasks:
        declared = study(solute("ldf"), column(**warm), **{verb: tasks[verb]})
    else:
        planned = [batch(sample_times=["1 h", "2 h"])] * (verb == "plan")
        declared = study(solute("ldf"), jar, *planned, fit={"parameters": ["D_s"]})
    result = getattr(sorbeq, verb)(declared, *[["ldf", "hsdm"]] * (verb == "compare"))
    assert sum("the temperature is -253 degC" in text for text in result.warnings) == 1
