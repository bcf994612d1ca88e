"""sorbeq, through its public names. A call declares the study afresh, and checks its grid."""

import numpy as np
import pandas as pd

import sorbeq
from sorbeq import Column, Solute, Study, fit, simulate
from sorbeq.estimation import fitting  # noqa: F401 (imported before the clock starts)


def _table(times, values):
    return pd.DataFrame({"t (s)": times, "c (ug/L)": values})


def _solute(given, factor):
    pores = (
        {"model": "psdm", "D_p": f"{given['D_p']} m2/s"} if "D_p" in given else {"model": "hsdm"}
    )
    return Solute(
        isotherm={
            "type": "freundlich",
            "K": given["K"],
            "exponent": given["exponent"],
            "c_unit": "ug/L",
            "q_unit": "ug/g",
        },
        molar_mass=f"{given['molar_mass']} g/mol",
        k_f=f"{factor * given['k_f']} m/s",
        D_s=f"{given['D_s']} m2/s",
        **pores,
    )


def study_of(case, grid, factor=1.0):
    feeds = {
        name: _table(case["feed_times"], each["feed"])
        if np.ptp(each["feed"])
        else f"{each['feed'][0]} ug/L"
        for name, each in case["solutes"].items()
    }
    bed = Column(
        length=f"{case['length']} m",
        diameter=f"{case['diameter']} m",
        bed_density=f"{case['bed_density']} kg/m3",
        velocity=f"{case['velocity']} m/s",
        duration=f"{case['times'][-1]} s",
        feed=feeds,
        data=_table(case["times"], case["measured"]) if "measured" in case else None,
    )
    return Study(
        adsorbent={
            "radius": f"{case['radius']} m",
            "density": f"{case['density']} kg/m3",
            "porosity": case.get("porosity"),
        },
        solutes={name: _solute(each, factor) for name, each in case["solutes"].items()},
        experiments={"bed": bed},
        fit={"parameters": ["K", "exponent"], "bounds": {"exponent": [0.15, 1.0]}}
        if "measured" in case
        else None,
        grid=grid,
    )


def prepare(case, setting):
    sorbeq.Adsorbent(
        radius="1 mm", density="1 g/mL"
    )  # loads the units, which is part of starting up

    def simulated(factor):
        bed = simulate(study_of(case, setting, factor)).experiments["bed"]
        parts = bed.solutes.values() if len(case["solutes"]) > 1 else [bed]
        return np.concatenate(
            [each.at(case["times"])["concentration (kg/m3)"] / each.c0 for each in parts]
        )

    def fitted(_):
        result = fit(study_of(case, setting))
        return [*result.parameters["value"], 1e6 * result.rmse]

    return fitted if "measured" in case else simulated
