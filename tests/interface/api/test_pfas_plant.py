"""The example of a whole plant, on which the verbs must agree. Its data are synthetic."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sorbeq
from support.studies import ROOT

DAY = 86400
STUDY = sorbeq.load(ROOT / "examples" / "pfas_plant" / "study.toml")
MADE_FROM = {"PFHxS": (110, 2.5e-15), "PFOA": (90, 3e-15), "PFOS": (220, 1.5e-15)}  # K, D_s


def plant(values=MADE_FROM, **changes):
    solutes = {}
    for name, (capacity, diffusivity) in values.items():
        solute = STUDY.solutes[name]
        isotherm = solute.isotherm.replace(K=capacity)
        solutes[name] = solute.replace(isotherm=isotherm, D_s=f"{diffusivity} m2/s")
    bed = STUDY.experiments["plant"].replace(**changes)
    return STUDY.replace(solutes=solutes, experiments={"plant": bed}, fit=None)


def changeouts_by_finite_volumes(count, cells=25):
    """Days, for the example's two beds in lead-lag. Amounts are in umol, g and L.

    With one Freundlich exponent, ideal adsorbed solution theory has a closed form. The water is
    steady at each instant, and the particles' surface has a small capacity of its own.
    """
    masses, exponent, radius = np.array([400, 414, 500])[:, None, None], 0.7, 5e-4
    capacity, diffusivity = np.array(list(MADE_FROM.values())).T[:, :, None, None]
    b1, b2 = np.array([[0.44, 0.34, 0.25], [0.48, 0.44, 0.66]])[:, :, None, None]
    film = np.array([2.130e-5, 2.055e-5, 1.942e-5])[:, None]  # m/s, by the EPA's correlation
    passage = 1.1 / cells / (85 / 3600 / (np.pi * 1.5**2))  # s, through an empty cell
    removed = 1 - np.exp(-3 * film / radius * 0.6 * passage)
    mean, swing = np.array([[20, 30, 25], [5, 9, 6]])[:, :, None] * 1e-3 / masses[:, 0]

    def water(day, surface):
        minutes = 1440 * (day - born)[:, None]
        fouled = b2 + b1 * (0.65 - 6.71e-7 * minutes + 0.35 * np.exp(-1e-4 * b1 * minutes))
        total = np.maximum(surface.sum(axis=0), 1e-20)
        molar = fouled * capacity * masses ** (exponent - 1)
        at_surface = surface / total * (total / molar) ** (1 / exponent)
        season = np.interp(day / 365.25 % 1, [0, 0.25, 0.75, 1], [0, 1, -1, 0])
        levels = [np.broadcast_to(mean + swing * season, at_surface[:, 0].shape)]
        for cell in range(2 * cells):
            levels.append(levels[-1] - removed * (levels[-1] - at_surface[:, cell]))
        return np.stack(levels, axis=1)

    def rates(day, state):
        loading, surface = state.reshape(2, 3, 2 * cells, -1)
        inwards = 15 * diffusivity / radius**2 * (surface - loading)
        arriving = -np.diff(water(day, surface), axis=1) / (480 * passage)
        return DAY * np.stack([inwards, 1e3 * (arriving - inwards)]).reshape(state.shape)

    def spent(day, state):
        return water(day, state.reshape(2, 3, 2 * cells, 1)[1])[1, -1, 0] * 414e3 - 4

    spent.terminal = True
    days, born, state = [0.0], np.zeros(2 * cells), np.zeros((2, 3, 2 * cells))
    options = {"events": spent, "vectorized": True, "rtol": 1e-4, "atol": 1e-8}
    for _ in range(count):
        run = solve_ivp(rates, (days[-1], 1e4), state.ravel(), "BDF", **options)
        days.append(run.t[-1])
        lag = run.y[:, -1].reshape(state.shape)[..., cells:]
        state = np.concatenate([lag, 0 * lag], axis=-1)
        born = np.append(born[cells:], np.full(cells, days[-1]))
    return np.array(days[1:])


def test_the_fit_recovers_what_the_data_were_made_from():
    pilot = STUDY.replace(
        experiments={"pilot": STUDY.experiments["pilot"]}, design=None, train=None, sweep=None
    )
    found = sorbeq.fit(pilot).parameters["value"]
    for name, (capacity, diffusivity) in MADE_FROM.items():
        assert found[f"{name}.K"] == pytest.approx(capacity, rel=0.02)
        assert found[f"{name}.D_s"] / diffusivity == pytest.approx(1, rel=0.1)


def test_the_calendar_is_that_of_finite_volumes():
    found = sorbeq.train(plant(duration="2 a")).changeouts["time (s)"] / DAY
    coarse, fine = (changeouts_by_finite_volumes(3, cells) for cells in (15, 30))
    assert list(found) == pytest.approx(fine + (fine - coarse) / 3, rel=5e-3)


def test_simulate_sweep_and_train_agree_on_one_bed():
    study = plant(length="2 m", duration="1 a")
    study = study.replace(
        train=study.train.replace(beds=1), sweep=study.sweep.replace(vary={"length": ["2 m"]})
    )
    life = sorbeq.simulate(study).experiments["plant"].solutes["PFOA"].service_time("4 ng/L")
    with ThreadPoolExecutor(1) as executor:
        swept = sorbeq.sweep(study, executor=executor).table.loc[0]
    train = sorbeq.train(study)
    usage = 480 * np.pi * 1.5**2 * 2 / (85 / 3600 * life)
    assert [train.changeout_interval, train.carbon_usage] == pytest.approx([life, usage], rel=2e-3)
    assert list(swept[["service time (s)", "carbon usage (kg/m3)", "cost (per year)"]]) == (
        pytest.approx([life, usage, train.cost], rel=2e-3)
    )


def test_a_design_settles_where_the_seasons_ripple_its_cost_and_train_confirms_it():
    """At these values, the quadratic at each end of the range has its least cost at the other."""
    values = {"PFHxS": (109.6, 2.588e-15), "PFOA": (89, 2.827e-15), "PFOS": (207.5, 1.948e-15)}
    prices = {"source": "epa_wbs", "changeout": 15000}
    duty = STUDY.design.replace(train={"type": "lead_lag"}, costs=prices, service_time=None)
    duty = duty.replace(vary={"length": ["1.12 m", "1.2 m"]})
    best = sorbeq.design(plant(values, length="1.12 m").replace(design=duty)).design["value"]
    built = plant(values, length=f"{best['length']} m")
    train = sorbeq.train(built.replace(train=built.train.replace(costs=prices)))
    assert [train.changeout_interval, train.carbon_usage, train.cost] == pytest.approx(
        list(best[["service_time", "carbon_usage", "cost"]]), rel=2e-3
    )
    assert train.table["value"]["highest_share_of_limit"] == pytest.approx(1, abs=1e-3)
