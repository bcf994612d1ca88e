"""What a design has found."""

import numpy as np
import pandas as pd

from sorbeq.flowsheets.design import AGREEMENT, Designed, DesignProblem
from sorbeq.flowsheets.trains import bed_volume, cost_warnings, weights_of
from sorbeq.models.core import Array
from sorbeq.models.physics import L, k_f
from sorbeq.models.symbolic import T

_ACTIVE = 1e-4  # a multiplier: the objective's relative change for a relative change of the bound


def constraint_table(found: Designed, coordinates: Array) -> pd.DataFrame:
    duty = found.duty
    objective = duty.figure(duty.options.minimize, found.coordinates)
    limits = duty.criterion.limits
    readings = duty.criterion.readings(found.simulation.solution, found.service_time)
    multipliers = np.append(found.multipliers[0] * weights_of(readings), found.multipliers[1:])
    rows = {
        limit.name: (limit.value, limit.value * share, limit.unit, 1)
        for limit, share in zip(limits, readings, strict=True)
    }
    rows |= {
        b.name: (b.value, duty.figure(b.figure, coordinates), duty.figures[b.figure][1], b.sign)
        for b in duty.bounds
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["bound", "value", "unit", "sign"]
    ).rename_axis("constraint")
    table["active"] = np.abs(multipliers) > _ACTIVE
    table["elasticity"] = np.where(table["active"], -table.pop("sign") * multipliers, 0.0)
    table["shadow_price"] = table["elasticity"] * objective / table["bound"]
    return table


def design_warnings(found: Designed) -> list[str]:
    duty, options, warnings = found.duty, found.duty.options, []
    if (miss := abs(np.log(found.service_time) - found.coordinates[-1])) > AGREEMENT:
        warnings.append(
            f"the confirming simulation's service time differs from the NLP's by {miss:.1%}."
        )
    fixed_film = any(
        "k_f" in component.parameters.adjustable and k_f not in component.model.active_laws
        for component in duty.case.components
    )
    if set(duty.free) - {L} and fixed_film:
        warnings.append(
            "k_f is one value, though the flow or the particle size varies. "
            'Name a correlation, such as "gnielinski".'
        )
    if T.name not in duty.case.conditions and (options.pressure_drop or options.minimize == "cost"):
        warnings.append(
            "the column has no temperature, so the pressure drop is that of water at 20 degC."
        )
    if options.minimize == "cost" or options.costs.source:
        volume = duty.evaluate(bed_volume, np.exp(found.coordinates))
        warnings += cost_warnings(options.costs, float(volume))
    return warnings + duty.criterion.warnings(duty.case)


def is_shown(name: str, duty: DesignProblem) -> bool:
    """Nothing is shown that rests on an assumption the design did not need."""
    costed = duty.options.minimize == "cost"
    if name.endswith("cost"):
        return costed or bool(duty.options.costs.model_fields_set)
    return (
        name != "pressure_drop"
        or costed
        or bool(duty.options.pressure_drop)
        or T.name in duty.case.conditions
    )
