"""Small studies in round SI numbers. All data made here are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd

import sorbeq
from sorbeq.models.assembly.study import cases_of

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"

RADIUS, DENSITY, POROSITY, C0 = 5e-4, 800.0, 0.5, 0.1
CARBON = sorbeq.Adsorbent(radius=f"{RADIUS} m", density=f"{DENSITY} kg/m3", porosity=POROSITY)
SI = {"c_unit": "kg/m3", "q_unit": "kg/kg"}
LINEAR = sorbeq.Isotherm(type="linear", K=1.0, **SI)
FREUNDLICH = sorbeq.Isotherm(type="freundlich", K=0.25, exponent=0.4, **SI)
LANGMUIR = sorbeq.Isotherm(type="langmuir", q_max=0.125, K=40.0, **SI)
RATES = {
    "hsdm": {"k_f": "3e-5 m/s", "D_s": "4e-12 m2/s"},
    "psdm": {"k_f": "3e-5 m/s", "D_s": "2e-12 m2/s", "D_p": "2e-9 m2/s"},
    "branched_pore": {"k_f": "3e-5 m/s", "D_s": "8e-12 m2/s", "k_b": "6e-6 1/s", "f": 0.7},
    "ldf": {"k_f": "3e-5 m/s", "D_s": "4e-12 m2/s"},
    "qdf": {"k_f": "3e-5 m/s", "k_m": "3e-8 m/s"},
    "branched_qdf": {"k_f": "3e-5 m/s", "k_m": "3e-8 m/s", "k_b": "6e-6 1/s", "f": 0.7},
    "multi_compartment": {
        "k_f": "2e-5 m/s",
        "k_p": "8e-6 m/s",
        "k_mp": "3e-6 m/s",
        "f_ext": 0.05,
        "f_p": 0.4,
    },
    "multi_compartment_radial": {
        "k_f": "1e-5 m/s",
        "D_s": "2e-12 m2/s",
        "D_e": "4e-9 m2/s",
        "f_ext": 0.05,
        "f_p": 0.4,
    },
}
CONCENTRATION = "concentration (kg/m3)"


def solute(model="hsdm", isotherm=FREUNDLICH, **values):
    rates = RATES.get(model, {}) if isinstance(model, str) else {}
    given = {key: value for key, value in (rates | values).items() if value is not None}
    return sorbeq.Solute(model=model, isotherm=isotherm, **given)


def batch(**changes):
    usual = sorbeq.Batch(volume="1 L", mass="1 g", initial=f"{C0} kg/m3", duration="1e5 s")
    return usual.replace(**changes)


def column(**changes):
    usual = sorbeq.Column(
        length="0.1 m",
        diameter="2 cm",
        voidage=0.4,
        velocity="1e-3 m/s",
        feed=f"{C0} kg/m3",
        duration="1.5e5 s",
    )
    return usual.replace(**changes)


def study(the_solute, *experiments, **rest):
    named = {f"run{index}": each for index, each in enumerate(experiments, start=1)}
    return sorbeq.Study(adsorbent=CARBON, solutes={"x": the_solute}, experiments=named, **rest)


def simulated(the_solute, experiment, **grid):
    declared = study(the_solute, experiment, grid=sorbeq.Grid(**grid))
    return sorbeq.simulate(declared).experiments["run1"]


def curve(result, times):
    return result.at(times)[CONCENTRATION].to_numpy()


def table(times, values):
    return pd.DataFrame({"time (s)": times, "c (kg/m3)": values})


def measured(the_solute, experiment, times, noise=3e-4, seed=0):
    """The experiment, with synthetic data."""
    truth = curve(simulated(the_solute, experiment, tolerance=2e-4), times)
    scatter = np.random.default_rng(seed).normal(0.0, noise, len(times))
    return experiment.replace(data=table(times, truth + scatter))


BATCH_TIMES = np.geomspace(100, 1e5, 20)
COLUMN_TIMES = np.linspace(5e3, 1.5e5, 25)


def recovers(result, truth):
    """Whether a fit found these values, each within 3.5 of its standard errors."""
    found = result.parameters.loc[list(truth)]
    close = np.abs(found["value"] - list(truth.values())) < 3.5 * found["std_error"]
    return len(result.parameters) == len(truth) and (close & found["identifiable"]).all()


def case_of(declared, name="run1"):
    return cases_of(declared)[name]


def component_of(declared, name="run1"):
    (component,) = case_of(declared, name).components
    return component
