"""What taking samples does to a run. All data made here are synthetic."""

import numpy as np
import pytest
from scipy.linalg import expm

import sorbeq
from support.studies import (
    C0,
    DENSITY,
    LINEAR,
    RADIUS,
    batch,
    case_of,
    column,
    component_of,
    curve,
    simulated,
    solute,
    study,
    table,
)

BED_VOLUME = np.pi * 1e-5  # m3; it passes `column` in 100 s


def test_samples_shrink_a_batch_as_the_linear_balances_say():
    times, film, inner = [2e3, 5e3, 1e4, 3e4], 3e-5, 15 * 4e-12 / RADIUS**2
    rate = 1 / (1 / inner + RADIUS * DENSITY / (3 * film))  # dq/dt = rate (K c - q), with K = 1
    state, expected = np.array([C0, 0.0]), []
    for drawn, span in enumerate(np.diff([0, *times])):
        dose = 1 / (1 - 0.2 * drawn)
        state = expm(rate * span * np.array([[-dose, dose], [1, -1]])) @ state
        expected.append(state[0])
    jar = batch(sample_volume="0.2 L", sample_times=[f"{t} s" for t in times], duration=None)
    result = simulated(solute("ldf", LINEAR), jar, tolerance=1e-5)
    assert curve(result, times) == pytest.approx(expected, rel=1e-4)
    assert result.mass_balance_error < 1e-8


def test_one_sample_serves_all_solutes_and_comes_before_a_step():
    data = {"a": table([0, 100, 100, 300], [0.1] * 4), "b": table([100, 200], [0.1] * 2)}
    jar = batch(
        initial=dict.fromkeys("ab", "100 mg/L"),
        data=data,
        sample_volume="0.1 L",
        steps=[{"at": "200 s", "concentration": "0 mg/L", "replaced": 0.5}],
    )
    both = study(solute(), batch()).replace(
        solutes=dict.fromkeys("ab", solute()), experiments={"run1": jar}, competition="none"
    )
    protocol = case_of(both).protocol
    assert 1e3 * protocol.changes["V"](np.array([50, 150, 250, 350])) == pytest.approx(
        [1, 0.9, 1, 0.9]
    )
    assert [step.kept for step in protocol.replacements] == pytest.approx([1, 0.4, 1])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"sample_volume": "1 mL"}, "no samples are drawn"),
        ({"sample_volume": "0.5 L", "sample_times": ["1 h", "2 h"]}, "empty the vessel"),
        ({"steps": [{"at": "1 s", "concentration": "0 mg/L"}] * 2001}, "at most 2,000"),
        ({"fit_until": "5 BV", "data": table([1], [0.1])}, "not counted in volumes"),
    ],
)
def test_refusals(keys, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        study(solute(), batch(**keys))


def test_dead_volume_is_counted_in_water_and_not_in_time():
    bed = column(
        data=table([20, 300, 1010, 2000], [0.01] * 4),
        dead_volume=f"{BED_VOLUME / 2} m3",
        steps=[{"at": "1000 s", "velocity": "2e-3 m/s"}],
        fit_until="1000 s",
    )
    run = component_of(study(solute(), bed))
    assert run.data.times == pytest.approx([250, 970, 1975])
    assert list(run.data.used) == [True, False, False]
    assert "before the dead_volume has passed" in run.warnings[0]


@pytest.mark.parametrize("until", ["30 BV", "0.03 kBV", "30 bed volumes", f"{30 * BED_VOLUME} m3"])
def test_fit_until_counts_the_water_that_has_passed(until):
    steps = [{"at": "1000 s", "velocity": "2e-3 m/s"}]
    bed = column(data=table([1500, 2000, 2001], [0.01] * 3), steps=steps, fit_until=until)
    assert list(component_of(study(solute(), bed)).data.used) == [True, True, False]
