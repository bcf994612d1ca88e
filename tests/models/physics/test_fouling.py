"""Fouling, and the other defaults of the US EPA's PSDM. All data are synthetic."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sorbeq
from support.mixtures import STRONG, WEAK, curves, mixed, supplied
from support.studies import (
    C0,
    DENSITY,
    LINEAR,
    RADIUS,
    ROOT,
    batch,
    column,
    curve,
    measured,
    recovers,
    simulated,
    solute,
    study,
    table,
)

DAY = 86400.0
OWN = {"a1": 0.5, "a2": "-1e-6 1/s", "a3": 0.5, "a4": "-4e-5 1/s", "diffusion": "unchanged"}


def test_the_epas_defaults_give_its_values_for_trichloroethylene():
    tce = sorbeq.load(ROOT / "examples" / "tce" / "study.toml")
    defaults = {"k_f": "epa", "D_p": "epa", "D_s": "epa", "molar_volume": "102 cm3/mol"}
    ((name, given),), ((label, bed),) = tce.solutes.items(), tce.experiments.items()

    def derived(**changes):
        changed = {
            "solutes": {name: given.replace(**defaults, **changes)},
            "experiments": {label: bed.replace(k_f=None, temperature="20 degC")},
        }
        return (
            sorbeq.check(tce.replace(**changed))
            .table[label][["k_f (m/s)", "D_p (m2/s)", "D_s (m2/s)"]]
            .to_numpy(float)
        )

    assert derived() == pytest.approx([3.806e-5, 8.527e-10, 3.229e-13], rel=2e-4, abs=0)
    assert derived(tortuosity=2, spdfr=15) / derived() == pytest.approx([1, 0.5, 1.5])


def test_a_vessel_at_equilibrium_follows_the_capacity_down_to_its_floor():
    days = np.array([5, 20, 100, 300, 600, 900])
    minutes, (b1, b2) = 1440 * days, (1.2, -0.2)
    left = np.maximum(
        b2 + b1 * (0.51 - 9.21e-7 * minutes + 0.49 * np.exp(b1 * -2.8e-5 * minutes)), 1e-3
    )
    fast = solute("hsdm", LINEAR, k_f="1e-2 m/s", D_s="1e-8 m2/s", fouling="Halogenated alkanes")
    vessel = batch(duration="900 d", fouling={"water": "Portage", "diffusion": "unchanged"})
    assert curve(simulated(fast, vessel), DAY * days) == pytest.approx(C0 / (1 + left), rel=1e-4)


def test_the_tortuosity_rises_from_day_70_and_surface_diffusion_is_off():
    # With a constant capacity and no film, a slower diffusion is only a slower clock.
    slow = solute("psdm", LINEAR, k_f="1 m/s", D_p="1e-12 m2/s")
    fouled = sorbeq.simulate(
        study(
            slow, batch(duration="400 d", fouling={"a1": 1, "a2": "0 1/s", "a3": 0, "a4": "0 1/s"})
        )
    )
    times = DAY * np.array([30.0, 150.0, 400.0])
    clock = solve_ivp(
        lambda t, _: [1 / max(1, 0.334 + 6.61e-6 * t / 60)],
        (0, times[-1]),
        [0.0],
        t_eval=times,
        rtol=1e-9,
    ).y[0]
    clean = simulated(slow.replace(D_s="0 m2/s"), batch(duration="400 d"))
    assert curve(fouled.experiments["run1"], times) == pytest.approx(
        curve(clean, clock), abs=2e-4 * C0
    )
    assert any("D_s has no effect" in text for text in fouled.warnings)


def test_a_fouling_bed_agrees_with_tanks_in_series():
    tanks, times = 600, np.linspace(2e4, 1.5e5, 14)
    overall = 1 / (RADIUS * DENSITY / (3 * 3e-5))  # the film alone, per carbon mass
    units = overall * 0.6 * DENSITY * 0.1 / 1e-3 / tanks

    def profile(t, q):
        surface = q / (0.5 - 1e-6 * t + 0.5 * np.exp(-4e-5 * t))
        liquid = np.empty(tanks + 1)
        liquid[0] = C0
        for k in range(tanks):
            liquid[k + 1] = surface[k] + (liquid[k] - surface[k]) * np.exp(-units)
        return liquid

    found = solve_ivp(
        lambda t, q: -np.diff(profile(t, q)) * overall / units,
        (0, times[-1]),
        np.zeros(tanks),
        t_eval=times - 40,
        rtol=1e-6,
        atol=1e-9,
    )
    expected = [profile(t, q)[-1] for t, q in zip(found.t, found.y.T, strict=True)]
    ours = curve(simulated(solute("ldf", LINEAR, D_s="1e-6 m2/s"), column(fouling=OWN)), times)
    assert ours.max() > 1.05 * C0  # the bed gives back what it can no longer hold
    assert ours == pytest.approx(expected, abs=1e-3 * C0)


def test_the_coefficients_can_be_fitted_without_starting_values():
    bed = measured(solute(), column(fouling=OWN), np.linspace(5e3, 1.5e5, 40), noise=1e-4)
    unknown = bed.replace(fouling={key: OWN[key] for key in ("a1", "a3", "diffusion")})
    result = sorbeq.fit(study(solute(), unknown, fit={"parameters": ["fouling_a2", "fouling_a4"]}))
    assert recovers(result, {"fouling_a2": -1e-6, "fouling_a4": -4e-5})


def test_the_water_has_one_coefficient_for_all_its_solutes():
    pair, times = {"a": WEAK, "b": STRONG}, np.linspace(1e4, 1e5, 10)
    vessel, random = batch(initial=supplied(pair), fouling=OWN), np.random.default_rng(0)

    data = {
        name: table(times, each + random.normal(0, 1e-4, 10))
        for name, each in curves(mixed(pair, vessel), times).items()
    }
    fitted = mixed(
        pair,
        vessel.replace(data=data, fouling=OWN | {"a1": 0.7}),
        fit={"parameters": ["fouling_a1"]},
    )
    result = sorbeq.fit(fitted)
    assert recovers(result, {"fouling_a1": 0.5})
    assert result.predict(mixed(pair, vessel)).warnings == []


def test_a_design_allows_for_fouling():
    options = {
        "limit": 0.1,
        "minimize": "length",
        "service_time": "2e5 s",
        "vary": {"length": ["1 cm", "3 m"]},
    }
    length = sorbeq.design(study(solute(), column(fouling=OWN), design=options)).design.loc[
        "length", "value"
    ]
    again = simulated(solute(), column(fouling=OWN, length=f"{length} m", duration="3e5 s"))
    assert again.service_time(0.1) == pytest.approx(2e5, rel=3e-3)


@pytest.mark.parametrize(
    ("the_solute", "fouling", "fitted", "complaint"),
    [
        (solute("psdm"), "rhine", "k_f", "depends on the solute's class"),
        (solute(fouling="phenols"), "rhine", "k_f", "only pore diffusion, which hsdm lacks"),
        (solute("psdm", fouling="phenols"), "rhine", "D_s", "turns surface diffusion off"),
        (solute("psdm"), {"a1": 0.5}, "k_f", "fouling.a2: this key is missing"),
        (solute("psdm"), "rhein", "k_f", "Did you mean 'rhine'"),
        (solute("psdm"), {"a2": -1e-6}, "k_f", "has no unit"),
    ],
)
def test_refusals(the_solute, fouling, fitted, complaint):
    bed = measured(solute(), column(), [5e4, 9e4, 1.2e5])
    with pytest.raises(sorbeq.InputError, match=complaint):
        sorbeq.fit(study(the_solute, bed.replace(fouling=fouling), fit={"parameters": [fitted]}))
