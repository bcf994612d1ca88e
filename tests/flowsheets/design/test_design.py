import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import simpson
from typer.testing import CliRunner

import sorbeq
from sorbeq.cli.commands import app
from support.studies import (
    BATCH_TIMES,
    C0,
    CASES,
    FREUNDLICH,
    ROOT,
    batch,
    column,
    curve,
    measured,
    simulated,
    solute,
    study,
)

SHORTEST = {
    "limit": 0.05,
    "minimize": "length",
    "service_time": "8e4 s",
    "vary": {"length": ["2 cm", "1 m"]},
}


def design(model=None, bed=None, **changes):
    return sorbeq.design(study(model or solute(), bed or column(), design=SHORTEST | changes))


def test_the_service_time_of_the_60_cm_bed_gives_back_60_cm():
    declared = sorbeq.load(CASES / "column_branched_phenol" / "study.toml")
    times, values = np.loadtxt(
        CASES / "column_branched_phenol" / "expected.csv", delimiter=",", skiprows=1
    ).T
    rising = (values > 0.5) & (values < 50)
    time = np.interp(np.log(5), np.log(values[rising]), times[rising])
    options = {
        "experiment": "run",
        "limit": "5 mg/L",
        "minimize": "length",
        "service_time": f"{time} s",
        "vary": {"length": ["0.1 m", "3 m"]},
    }
    result = sorbeq.design(
        declared.replace(
            experiments={"run": declared.experiments["run"].replace(length="25 cm")}, design=options
        )
    )
    assert result.to_dict()["design"]["length"] == {
        "value": pytest.approx(0.6, rel=0.003),
        "unit": "m",
    }
    assert list(result.constraints.query("active").index) == ["limit", "service_time"]
    assert result.warnings == []


def test_shadow_prices_are_the_slopes_of_the_optimum():
    prices = design().constraints["shadow_price"]
    for name, key, ends, width in (
        ("service_time", "service_time", ("7.6e4 s", "8.4e4 s"), 8e3),
        ("limit", "limit", (0.045, 0.055), 0.01 * C0),
    ):
        low, high = (design(**{key: each}).design.loc["length", "value"] for each in ends)
        assert prices[name] == pytest.approx((high - low) / width, rel=0.05)
    assert prices["length.upper"] == 0


@pytest.mark.parametrize("dispersion", ["0 m2/s", "1e-5 m2/s"])
def test_a_limit_on_the_cycles_mean(dispersion):
    found = design(bed=column(D_z=dispersion), averaged=True).design["value"]
    times = np.linspace(0, 8e4, 801)
    bed = simulated(solute(), column(length=f"{found['length']} m", D_z=dispersion))
    assert simpson(curve(bed, times), x=times) / 8e4 == pytest.approx(0.05 * C0, rel=0.01)


def test_a_cost_optimum_in_two_variables_against_a_grid_of_simulations():
    model, flow = solute("ldf", k_f="wilson_geankoplis", D_L="1e-9 m2/s"), 1e-2
    bed = column(
        length="20 cm",
        diameter="1.5 m",
        velocity=None,
        flow=f"{flow} m3/s",
        temperature="20 degC",
        limits=[0.05],
    )
    prices = {
        "carbon": 0.2,
        "changeout": 5.0,
        "vessel": 1e5,
        "vessel_exponent": 0.9,
        "annuity": 0.1,
        "electricity": 3.0,
        "pump_efficiency": 0.7,
    }
    ranges = {"length": ["5 cm", "3 m"], "velocity": ["1e-3 m/s", "5e-2 m/s"]}
    # A wider bed is always cheaper to pump through; here only its thicker film holds it back.
    result = design(model, bed, minimize="cost", service_time=None, costs=prices, vary=ranges)
    best = result.design["value"]

    def cost(length, velocity):
        area, year = flow / velocity, 365.25 * 86400
        time = simulated(
            model,
            bed.replace(
                length=f"{length} m",
                diameter=f"{(4 * area / np.pi) ** 0.5} m",
                duration=f"{4 * best['service_time']} s",
            ),
        ).service_time(0.05)
        drop = length * (
            150 * 1.002e-3 * 0.36 * velocity / (0.064 * 1e-6)
            + 1.75 * 998.2 * 0.6 * velocity**2 / (0.064 * 1e-3)
        )
        return (
            (0.2 * 480 * area * length + 5) * year / time
            + 1e4 * (area * length) ** 0.9
            + 3 * flow * drop / 0.7 * year / 3.6e6
        )

    factors = 1.15 ** np.arange(-2, 3)
    grid = np.array(
        [[cost(best["length"] * a, best["velocity"] * b) for b in factors] for a in factors]
    )
    assert list(result.constraints.query("active").index) == ["limit"]
    assert np.unravel_index(grid.argmin(), grid.shape) == (2, 2)
    assert grid[2, 2] == pytest.approx(best["cost"], rel=1e-3)
    assert result.warnings == []


def test_the_pressure_drop_holds_back_the_particle_size():
    model, bed = solute(k_f="gnielinski", D_L="1e-9 m2/s"), column(temperature="20 degC")
    result = design(
        model,
        bed,
        pressure_drop="500 Pa",
        vary={"length": ["2 cm", "1 m"], "particle_diameter": ["0.2 mm", "2 mm"]},
    )
    found = result.design["value"]
    size = found["particle_diameter"]
    assert found["length"] * (
        150 * 1.002e-6 * 0.36 / size**2 + 1.75 * 998.2e-6 * 0.6 / size
    ) / 0.064 == pytest.approx(500, rel=1e-3)
    assert result.constraints.loc["pressure_drop", "shadow_price"] < 0


def test_least_carbon_takes_the_longest_contact_and_says_what_it_assumed():
    result = design(minimize="carbon_usage", service_time=None, vary={"ebct": ["1 min", "4 min"]})
    assert result.design.loc["ebct", "value"] == pytest.approx(240, rel=1e-4)
    assert result.constraints.loc["ebct.upper", "active"]
    assert "k_f is one value" in result.warnings[0]
    assert (
        "illustrative defaults: carbon"
        in design(minimize="cost", vary={"length": ["5 cm", "40 cm"]}).warnings[-1]
    )


def test_sampling_confirms_the_stated_probability():
    vessel = measured(solute("ldf"), batch(), BATCH_TIMES[:16], noise=1.5e-3)
    options = SHORTEST | {"experiment": "run2", "probability": 0.9}
    declared = study(
        solute("ldf"),
        vessel.replace(std_dev="1.5 mg/L"),
        column(k_f="3e-5 m/s"),
        fit={"parameters": ["D_s", "K"], "errors": "known"},
        design=options,
    )
    result, fit = sorbeq.design(declared), sorbeq.fit(declared)
    values = fit.parameters["value"].to_numpy()
    draws = np.exp(
        np.random.default_rng(0).multivariate_normal(
            np.log(values), fit.covariance / np.outer(values, values), 250
        )
    )
    bed = column(length=f"{result.design.loc['length', 'value']} m", duration="8e4 s")
    met = [
        curve(simulated(solute("ldf", FREUNDLICH.replace(K=K), D_s=f"{D} m2/s"), bed), [8e4])[0]
        < 0.05 * C0
        for D, K in draws
    ]
    assert np.mean(met) == pytest.approx(0.9, abs=0.045)
    assert result.margin["extra"] > 0.01
    assert result.margin["without"] == pytest.approx(
        sorbeq.design(
            declared.replace(design=SHORTEST | {"experiment": "run2"}), fit=fit
        ).design.loc["length", "value"]
    )


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            {"service_time": "30 d", "vary": {"length": ["2 cm", "20 cm"]}},
            "service_time cannot be met.*held by length.upper",
        ),
        ({"pressure_drop": "20 Pa"}, "(pressure_drop|service_time) cannot be met"),
        ({"vary": {"length": ["1 mm", "5 mm"]}}, "limit cannot be met"),
    ],
)
def test_an_impossible_request_names_what_cannot_be_met(changes, complaint):
    with pytest.raises(sorbeq.SolverError, match=complaint):
        design(**changes)


def test_a_start_that_leaks_at_once_is_no_obstacle():
    lengths = [
        design(bed=column(length=each)).design.loc["length", "value"] for each in ("2 cm", "10 cm")
    ]
    assert lengths[0] == pytest.approx(lengths[1], rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"vary": {"lenght": ["1 cm", "1 m"]}}, "Did you mean 'length'"),
        ({"vary": {"length": ["1 m", "1 cm"]}}, "lower first"),
        ({"vary": {"length": ["1 m"]}}, "design.vary.length"),
        ({"vary": {"velocity": ["1 m/h", "9 m/h"]}}, "may not vary"),
        ({"service_time": None}, "the shortest bed is no bed"),
        ({"limit": "1 g/L"}, "already meets it"),
        ({"experiment": "other"}, "must name a column"),
        ({"probability": 0.9}, "needs a fit"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused(changes, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        design(**changes)


def test_the_operating_line():
    bed = column(voidage=None, mass=f"{480 * np.pi * 1e-5} kg", limits=[0.1, 0.2, 0.5])
    with ThreadPoolExecutor(1) as executor:
        table = sorbeq.sweep(
            study(solute(), bed, sweep={"vary": {"ebct": ["50 s", "200 s", "800 s"]}}),
            executor=executor,
        ).table
    usage = table.pivot(
        index="contact time (s)", columns="limit (kg/m3)", values="carbon usage (kg/m3)"
    ).to_numpy()
    assert (np.diff(usage[:, :2], axis=0) < 0).all()
    assert (np.diff(usage, axis=1) < 0).all()
    # A long bed approaches the isotherm's least usage.
    assert usage[-1, -1] == pytest.approx(C0 / (0.25 * C0**0.4), rel=0.01)
    alone = simulated(solute(), column(length="20 cm")).service_time(0.2)
    assert table.loc[4, "service time (s)"] == pytest.approx(alone, rel=1e-3)


def test_a_sweep_of_a_parameter_and_the_particle_size():
    found = sorbeq.sweep(
        study(
            solute(),
            column(limits=[0.1]),
            sweep={"vary": {"D_s": ["1e-12 m2/s", "4e-12 m2/s"], "radius": ["0.25 mm", "0.5 mm"]}},
        )
    )
    times = found.table.set_index(["D_s", "radius"])["service time (s)"]
    assert times["4e-12 m2/s", "0.5 mm"] == pytest.approx(
        simulated(solute(), column()).service_time(0.1), rel=1e-3
    )
    assert (
        times["1e-12 m2/s", "0.25 mm"]
        > times["4e-12 m2/s", "0.5 mm"]
        > times["1e-12 m2/s", "0.5 mm"]
    )


def test_the_command_line(tmp_path):
    text = (ROOT / "examples" / "design" / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(text)
    done = CliRunner().invoke(
        app, ["design", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]
    )
    assert "Active constraints" in done.stdout
    (warning,) = json.loads((tmp_path / "out" / "result.json").read_text())["warnings"]
    assert "does not use the study's [train]" in warning
    (tmp_path / "study.toml").write_text(text.replace('"2 d"', '"2000 d"'))
    done = CliRunner().invoke(app, ["design", str(tmp_path / "study.toml")])
    assert (done.exit_code, done.stdout) == (3, "")
    assert "service_time cannot be met" in done.stderr
