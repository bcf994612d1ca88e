"""Van 't Hoff's line through equilibrium constants: Garcia-Mateos et al. (2015), eqs. 23-25."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sorbeq.estimation.problem import quantile_of
from sorbeq.models.core import InputError, located, require, units
from sorbeq.models.physics import GAS_CONSTANT


def _per_molar(given: object, molar_mass: float | None) -> float:
    if units.dimension(units.split(given, "m3/kg")[1]) == units.dimension("m3/mol"):
        return 1e3 * units.to_si(given, "m3/mol")
    if molar_mass is None:
        raise InputError("they are per mass. Give the molar_mass, or constants in L/mol.")
    return 1e3 * units.to_si(given, "m3/kg") * molar_mass


def van_t_hoff(
    temperatures: Sequence[str], affinities: Sequence[str], molar_mass: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The line's enthalpy and entropy with intervals; and the energies at each temperature."""
    with located("molar_mass"):
        per_mole = require(units.to_si(molar_mass, "kg/mol"), "positive") if molar_mass else None
    with located("temperatures"):
        kelvins = np.array([require(units.to_si(text, "K"), "positive") for text in temperatures])
    with located("affinities"):
        logarithms = np.log(
            [require(_per_molar(text, per_mole), "positive") for text in affinities]
        )
        if len(logarithms) != len(kelvins) or len(set(kelvins)) < 2:
            raise InputError(
                "a line needs one for each temperature, and two temperatures. Add some."
            )

    design = np.column_stack([-1 / kelvins, np.ones(len(kelvins))]) / GAS_CONSTANT
    freedom = len(kelvins) - 2
    inverse = np.linalg.pinv(design)
    values = inverse @ logarithms
    error_model = (
        np.linalg.norm(logarithms - design @ values) / np.sqrt(freedom) if freedom else np.nan
    )
    errors = error_model * np.linalg.norm(inverse, axis=1)
    reach = quantile_of(freedom) * errors
    line = {
        "value": values,
        "std_error": errors,
        "lower": values - reach,
        "upper": values + reach,
        "unit": ["J/mol", "J/(mol K)"],
    }
    free_energy = -GAS_CONSTANT * kelvins * logarithms
    each = {
        "temperature (K)": kelvins,
        "free_energy (J/mol)": free_energy,
        "entropy (J/(mol K))": (values[0] - free_energy) / kelvins,
    }
    return pd.DataFrame(line, pd.Index(["enthalpy", "entropy"], name="quantity")), pd.DataFrame(
        each
    )
