"""The PyPI package psdm."""

import numpy as np
import pandas as pd
import psdm
from scipy.interpolate import CubicSpline

# It has no surface diffusion alone, so the pores are made too few and too slow to matter.
_NO_PORES, _NO_PORE_DIFFUSION = 1e-6, 1e-20


def _column(case):
    area = np.pi * case["diameter"] ** 2 / 4
    return psdm.Column(
        length=100 * case["length"],
        diameter=100 * case["diameter"],
        mass=1e3 * case["bed_density"] * area * case["length"],
        flow_rate=6e7 * case["velocity"] * area,
        particle_radius=100 * case["radius"],
        particle_density=case["density"] / 1e3,
        particle_porosity=case.get("porosity", _NO_PORES),
    )


def _compound(name, solute, factor):
    return psdm.Compound(
        name,
        mw=solute["molar_mass"],
        molar_volume=100.0,
        k=solute["K"],
        n_inv=solute["exponent"],
        kf=100 * solute["k_f"] * factor,
        dp=1e4 * solute.get("D_p", _NO_PORE_DIFFUSION),
        ds=1e4 * solute["D_s"],
    )


def prepare(case, setting):
    column, solutes, days = _column(case), case["solutes"], np.array(case["times"]) / 86400
    influent = pd.DataFrame(
        {name: each["feed"] for name, each in solutes.items()}, np.array(case["feed_times"]) / 86400
    )

    def simulate(factor):
        compounds = [_compound(name, each, factor) for name, each in solutes.items()]
        effluent = psdm.simulate(column, compounds, influent, **setting).effluent
        # It gives its solver's steps; a spline between them is more accurate than its own lines.
        return np.concatenate(
            [
                CubicSpline(effluent.index, effluent[name])(days) / influent[name].max()
                for name in solutes
            ]
        )

    def fit(_):
        ((name, solute),) = solutes.items()
        measured = pd.Series(case["measured"], days)
        found = psdm.fit_freundlich(
            column, _compound(name, solute, 1.0), influent, measured, **setting
        )
        return [found.compound.k, found.compound.n_inv, np.sqrt(found.ssq / len(days))]

    return fit if "measured" in case else simulate
