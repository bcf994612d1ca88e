"""A run's dimensionless numbers, and whether its laws are used where they hold."""

import math
from typing import Any

from sorbeq.models.case.component import Run
from sorbeq.models.case.model import DynamicModel, FormulaModel
from sorbeq.models.case.time_scales import time_scales_of
from sorbeq.models.core import InputError, admits, located
from sorbeq.models.physics import GAS_CONSTANT, D_z, L, Re, Sc, c_unit, eps, u
from sorbeq.models.symbolic import T, c_0, q_eq, rho, uniform

_CONTROLS_ABOVE = 0.8  # of the whole resistance


def check_laws(run: Run) -> None:
    """Refuse a law that takes its parameter to an impossible value."""
    form = run.model.form if isinstance(run.model, FormulaModel) else None
    with located(f"experiments.{run.name}"):
        for parameter in run.model.active_laws:
            value = run.figure(parameter)
            if value is not None and not admits(value, parameter.domain):
                raise InputError(
                    f"its law gives {value:.4g} here, which it cannot be. Check the "
                    "law's constants.",
                    parameter.name,
                )
        if form and form.requirement and not (run.figure(form.requirement[0]) or 0) > 0:
            raise InputError(f"{form.name} {form.requirement[1]}")


def range_warnings(run: Run) -> list[str]:
    flows = set(run.changes[u.name].values.tolist()) if u.name in run.changes else set()
    found = []
    for law, valid in run.ranges:
        for conditions in [{u.name: each} for each in sorted(flows)] or [{}]:
            value = run.figure(valid.quantity, **conditions)
            if value is not None and not valid.lowest <= value <= valid.highest:
                found.append(
                    f"{law} is used outside its range: {valid.name} is {value:.3g}, "
                    f"not within {valid.lowest:g} to {valid.highest:g}."
                )
    return found


def of_flow(run: Run) -> dict[str, Any]:
    return {
        "Re": run.figure(Re),
        "Re_interstitial": run.figure(Re / eps),
        "Sc": run.figure(Sc),
        "Pe": run.figure(u * L / (eps * D_z)) if run.model.contactor.dispersion != 0 else None,
    }


def dimensionless(run: Run) -> dict[str, Any]:
    """Each is None where it has no meaning, or the study lacks what it takes."""
    found = of_flow(run) | dict.fromkeys(("Bi", "film_share", "controls"))
    if isinstance(run.model, DynamicModel):
        scale = time_scales_of(run)
        if scale.internal_rate is not None:
            share = scale.internal_rate / (scale.internal_rate + scale.film_rate)
            either = "film" if share > 0.5 else "particle"
            found["Bi"], found["film_share"] = scale.biot, share
            found["controls"] = either if max(share, 1 - share) > _CONTROLS_ABOVE else "both"
    return found


def derived_values(run: Run) -> dict[str, tuple[float | None, str]]:
    """What follows from the run's values, with units: laws, a closed form's figures, energies."""
    model = run.model
    found = {
        each.name: (
            run.figure(each),
            run.adjustable[each.name].label if each.name in run.adjustable else each.unit,
        )
        for each in model.active_laws
    }
    if isinstance(model, FormulaModel) and model.form is not None:
        found |= {
            name: (run.figure(each), unit) for name, (each, unit) in model.form.derived.items()
        }
    for parameter in model.active_laws:
        enthalpy = run.values.get(f"{parameter.name}_enthalpy")
        if parameter.unit == "1/c" and enthalpy is not None and run.molar_mass:
            # The standard state is 1 mol/L, as in Garcia-Mateos et al. (2015), eqs. 23 and 25.
            per_molar = (run.figure(parameter / c_unit) or math.nan) * run.molar_mass * 1e3
            free_energy = -GAS_CONSTANT * run.values[T.name] * math.log(per_molar)
            found[f"{parameter.name}_free_energy"] = free_energy, "J/mol"
            found[f"{parameter.name}_entropy"] = (
                (enthalpy - free_energy) / run.values[T.name],
                "J/(mol K)",
            )
    return {name: each for name, each in found.items() if each[0] is not None}


def saturation(run: Run) -> float:
    """The loading in equilibrium with c0, kg/kg; NaN without an isotherm."""
    model = run.model
    if isinstance(model, DynamicModel):
        level = model.adsorbable(c_0)
        held = sum(
            uniform(each.storage, model.at_equilibrium(level), level) for each in model.balances
        )
        return run.evaluate(held / rho)
    return (run.figure(q_eq(c_0)) if model.isotherm else None) or math.nan
