"""A table of flows. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.studies import LINEAR, case_of, column, component_of, curve, simulated, solute, study

AREA, LENGTH = np.pi * 0.01**2, 0.1


def flows(times, velocities):
    return pd.DataFrame({"time (s)": times, "Q (L/h)": np.array(velocities) * AREA * 3.6e6})


def bed(times, velocities, **changes):
    return column(velocity=None, flow=flows(times, velocities), **changes)


def daily(days):
    times = (86400 * np.arange(days)[:, None] + [0, 28800, 28800, 86400]).ravel()
    return bed(times, [1e-3, 1e-3, 0, 0] * days, duration=f"{days} d")


def test_a_table_is_the_steps_that_it_spells():
    steps = [{"at": "4e4 s", "velocity": "0 m/s"}, {"at": "6e4 s", "velocity": "2e-3 m/s"}]
    table = bed([0, 4e4, 4e4, 6e4, 6e4, 1.5e5], [1e-3, 1e-3, 0, 0, 2e-3, 2e-3])
    times = np.linspace(1e4, 1.5e5, 13)
    one, other = (
        curve(simulated(solute("ldf"), run), times) for run in (table, column(steps=steps))
    )
    assert one == pytest.approx(other, abs=1e-4)
    assert one[-1] > 0.05


def test_a_rising_flow_leaks_through_the_film_as_the_closed_form_says():
    """A carbon that is a perfect sink lets exp(-3 (1 - eps) k_f L / (R u)) pass."""
    sink = solute(
        "ldf", sorbeq.Isotherm(type="linear", K=1e5, c_unit="kg/m3", q_unit="kg/kg"), k_f="5e-6 m/s"
    )
    result = simulated(sink, bed([0, 1.5e5], [0, 4e-3]))
    times = np.linspace(5e4, 1.5e5, 5)
    exact = np.exp(-3 * 0.6 * 5e-6 * LENGTH / (5e-4 * 4e-3 * times / 1.5e5))
    assert curve(result, times) / 0.1 == pytest.approx(exact, abs=1e-3)
    assert result.bed_volumes("1.5e5 s") == pytest.approx(3000)


def test_a_spent_bed_has_removed_its_capacity_whatever_the_flow():
    run = bed([0, 3e4, 5e4, 7e4, 2e5], [2e-3, 0, 0, 3e-3, 1e-3], duration="2e5 s")
    times = np.linspace(0, 2e5, 4001)
    speeds = np.interp(times, [0, 3e4, 5e4, 7e4, 2e5], [2e-3, 0, 0, 3e-3, 1e-3])
    passing = speeds * (0.1 - curve(simulated(solute("ldf", LINEAR), run), times))
    removed = np.diff(times) @ (passing[1:] + passing[:-1]) / 2
    assert removed == pytest.approx(LENGTH * 0.1 * (0.6 * 800 + 0.4), rel=2e-3)


def test_bed_volumes_and_the_dead_volume_follow_a_ramp():
    data = pd.DataFrame({"BV": [30.0, 750, 3000], "c (mg/L)": [1, 2, 3]})
    run = bed([0, 1.5e5], [0, 4e-3], data=data, dead_volume=f"{10 * AREA * LENGTH} m3")
    times = component_of(study(solute(), run)).data.times
    assert times == pytest.approx(1.5e5 * np.sqrt((data["BV"] - 10) / 3000))


def test_the_pump_stands_for_a_well_that_rests():
    declared = study(
        solute(),
        daily(3),
        rssct={"particle_diameter": "0.2 mm", "diameter": "1 cm", "diffusivity": "constant"},
    )
    assert case_of(declared).conditions["u"] == pytest.approx(1e-3)
    volumes = sorbeq.rssct(declared).table.loc["bed_volumes", ["small", "full_scale"]]
    assert list(volumes) == pytest.approx([864, 864])


def test_a_logger_is_thinned_and_keeps_its_water():
    times = np.linspace(0, 1.5e5, 3001)
    speeds = 1e-3 * (times % 5e4 < 2e4) * np.random.default_rng(0).normal(1, 0.02, len(times))
    table = sorbeq.Table(cells=flows(times, speeds), pieces=100)
    case = case_of(study(solute(), column(velocity=None, flow=table)))
    followed = case.protocol.changes["u"]
    assert len(followed.times) <= 101
    assert followed.values.min() >= 0
    assert followed.integral(times[-1:]) == pytest.approx(25 * (speeds[1:] + speeds[:-1]).sum())
    assert "averaged" in case.components[0].warnings[0]


def test_one_dated_file_gives_the_feed_and_the_flow(tmp_path):
    (tmp_path / "well.csv").write_text(
        "date,x (ng/L),flow (gpm)\n2024-01-01,10,0\n2024-01-03,20,100\n"
    )
    (tmp_path / "study.toml").write_text(
        """
        adsorbent = { radius = "0.5 mm", density = "800 kg/m3" }
        [solutes.x]
        model = "ldf"
        k_f = "3e-5 m/s"
        D_s = "1e-14 m2/s"
        isotherm = { type = "linear", K = 1, c_unit = "mg/L", q_unit = "mg/g" }
        [experiments.run1]
        type = "column"
        length = "1 m"
        diameter = "2 m"
        voidage = 0.4
        feed = "well.csv"
        flow = "well.csv"
        duration = "2 d"
        """
    )
    velocity = case_of(sorbeq.load(tmp_path / "study.toml")).protocol.changes["u"]
    assert velocity(np.array([86400.0])) == pytest.approx(50 * 3.785411784e-3 / 60 / np.pi)


@pytest.mark.parametrize(
    ("run", "complaint"),
    [
        (lambda: daily(1500), r"at most 2,000. Give the mean, flow = .0\.00037699 m3/h"),
        (lambda: daily(900), "too often to be followed by 1,000 pieces"),
        (lambda: bed([0, 1], [0, 0]), "zero throughout"),
        (lambda: bed([0, 1], [1, -1]), "negative"),
        (lambda: bed([0, 1], [1, 2], steps=[{"at": "1 h", "ebct": "1 min"}]), "over-specified"),
        (
            lambda: column(velocity=None, flow=pd.DataFrame({"t (d)": [0], "Q (ML/d)": [1]})),
            "no column has a unit of flow",
        ),
    ],
)
def test_a_flow_that_cannot_be_used_is_refused(run, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        study(solute(), run())
