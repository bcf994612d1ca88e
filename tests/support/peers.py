"""Studies of other people's data, which are not distributed with sorbeq."""

import pandas as pd

import sorbeq


def ternary_batch(folder, number):
    """A run of Gopinath and Kannan (IIT Madras), and the error sum of squares of their own fit."""
    data = pd.read_excel(folder / "BG_3C_commit3dd931e.xlsx", str(number)).dropna()
    constants = pd.read_csv(folder / "isotherm_extended_sips.csv").query(f"run == {number}")
    solutes = {
        # Theirs is Qm c^n / (1 + sum k c^n), with no film resistance.
        row.solute: sorbeq.Solute(
            model="hsdm",
            k_f="1 m/s",
            isotherm={
                "type": "sips",
                "q_max": row.Qm / row.k,
                "K": row.k ** (1 / row.n),
                "g": row.n,
                "c_unit": "mg/L",
                "q_unit": "mg/g",
            },
        )
        for row in constants.itertuples()
    }
    vessel = sorbeq.Batch(
        volume="1 L",
        mass="2 g",
        initial={name: f"{data[f'C{name}'].iloc[0]} mg/L" for name in solutes},
        data=data.set_axis(["t (min)", *(f"{name} (mg/L)" for name in solutes)], axis=1),
    )
    study = sorbeq.Study(
        adsorbent={"radius": "0.6 mm", "density": "1 g/cm3"},
        solutes=solutes,
        experiments={"run": vessel},
        competition="extended_sips",
        fit={"parameters": ["D_s"]},
    )
    return study, pd.read_excel(folder / "EP.xlsx")["SSE"][number - 1]


# The sheets of the EPA's AdDesignS curves: the feed in mg/L, and the water.
ADDESIGNS = {
    **{f"{level}no": (level, None) for level in (5, 25, 50)},
    **{f"{level}": (level, "rhine") for level in (5, 25, 50)},
    "50K": (50, "portage"),
}


def addesigns_error(folder, sheet, scratch):
    """The largest gap, over c0, between a curve of AdDesignS and the imported TCE example."""
    sorbeq.import_workbook(folder / "Example_TCE.xlsx", scratch)
    study, (level, water) = sorbeq.load(scratch / "study.toml"), ADDESIGNS[sheet]
    # Its last rows hold a mark for "not computed".
    data = sorbeq.read_table(
        folder / "addesigns_curves.xlsx", sheet=sheet, missing=[-50000, -250000, -500000]
    )
    bed = study.experiments["column"].replace(
        feed=f"{level} mg/L", fouling=water, data=data, duration=None
    )
    solutes = {
        name: each.replace(fouling="chlorinated hydrocarbon")
        for name, each in study.solutes.items()
    }
    result = sorbeq.simulate(study.replace(solutes=solutes, experiments={"column": bed}))
    curve = result.experiments["column"].curve
    return (curve["concentration (kg/m3)"] - curve["measured (kg/m3)"]).abs().max() / (1e-3 * level)
