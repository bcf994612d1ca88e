"""What a design has found."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sorbeq.flowsheets.design import ACTIVE, Designed, DesignProblem, Run
from sorbeq.flowsheets.trains import bed_volume, cost_warnings, highest_readings, is_steady
from sorbeq.models.core import Array
from sorbeq.models.physics import L, W, k_f
from sorbeq.models.symbolic import T
from sorbeq.results import figure_table
from sorbeq.results.plant.changeouts import changeouts_of, operation_warnings


def design_table(found: Designed) -> pd.DataFrame:
    duty = found.duty
    shown = [name for name in duty.figures if _is_shown(name, duty)]
    rows = {name: (duty.figure(name, found.coordinates), duty.figures[name][1]) for name in shown}
    if duty.is_dose:
        curves, end = found.run.solution.curves, np.array([found.run.time])
        for curve in curves:
            name = "effluent" if len(curves) == 1 else f"effluent.{curve.component.solute}"
            rows[name] = curve.concentration(end)[0], "kg/m3"
    return figure_table(rows | ({"beds": (duty.train.beds, "")} if duty.options.train else {}))


def _highest_readings(run: Run) -> Array:
    """Of each limit where it is judged, while the plant is in service; for a dose, at the end."""
    duty = run.duty
    if run.operation and not is_steady(duty.case):
        return highest_readings(run.operation.calendar, run.operation.calendar.plant.monitored)[0]
    if duty.train.rotates:
        return np.asarray(run.readings(run.ends)[:, -1] / run.readings(run.ends)[:, -1].max())
    looks = np.zeros(0) if duty.is_dose else duty.criterion.looks(run.solution)
    return np.asarray(run.readings(np.append(looks[looks < run.spent], run.spent)).max(axis=1))


def changeout_table(found: Designed) -> pd.DataFrame | None:
    """Of the calendar, or of the cycles to the steady state, that confirms a train."""
    return changeouts_of(found.run.operation.calendar) if found.run.operation else None


def constraint_table(found: Designed) -> pd.DataFrame:
    duty, coordinates, multipliers = found.duty, found.coordinates, found.step.multipliers
    objective = duty.figure(duty.options.minimize, coordinates)
    rows = {
        limit.name: (limit.value, limit.value * share, limit.unit, 1)
        for limit, share in zip(duty.criterion.limits, _highest_readings(found.run), strict=True)
    }
    rows |= {
        b.name: (b.value, duty.figure(b.figure, coordinates), duty.figures[b.figure][1], b.sign)
        for b in duty.bounds
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["bound", "value", "unit", "sign"]
    ).rename_axis("constraint")
    table["active"] = np.abs(multipliers) > ACTIVE
    table["elasticity"] = np.where(table["active"], -table.pop("sign") * multipliers, 0.0)
    table["shadow_price"] = table["elasticity"] * objective / table["bound"]
    return table


def comparison_table(designs: Mapping[str, Designed | None]) -> pd.DataFrame:
    """A column for each arrangement. One that cannot meet the request has no figures."""
    tables = {label: design_table(found) for label, found in designs.items() if found}
    table = pd.DataFrame({label: own["value"] for label, own in tables.items()})
    return table.reindex(columns=list(designs)).assign(unit=next(iter(tables.values()))["unit"])


def _of_the_service(found: Designed) -> list[str]:
    run, duty, warnings = found.run, found.duty, []
    if found.at_jump:
        warnings.append(
            "the design lies beside a jump of the service time, where a changeout moves to "
            "another rise of the feed, or past the end of the duration. It has no margin against "
            "that jump, and its shadow prices do not hold."
        )
    if not len(run.ends) and not duty.is_dose:
        warnings.append(
            "the bed never reaches the limit on this feed, so its service time of "
            f"{run.spent:.3g} s is only the time that was simulated. The carbon usage and any "
            "costs rest on it."
        )
    elif not duty.train.rotates and run.spent > 1.01 * duty.known_until:
        warnings.append(
            "the service time passes the end of the varying feed or flow at "
            f"{duty.known_until:.4g} s, and their last values are held from then on. Give them "
            "for longer."
        )
    return warnings


def design_warnings(found: Designed) -> list[str]:
    duty, options, warnings = found.duty, found.duty.options, _of_the_service(found)
    fixed_film = any(
        "k_f" in component.parameters.adjustable and k_f not in component.model.active_laws
        for component in duty.case.components
    )
    if set(duty.free) - {L, W} and fixed_film:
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
    if found.run.operation:
        warnings += operation_warnings(found.run.operation)
    elif found.run.simulation and duty.train.beds > 1:
        warnings += found.run.simulation.warnings()
    return warnings + duty.criterion.warnings(duty.case)


def _is_shown(name: str, duty: DesignProblem) -> bool:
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
