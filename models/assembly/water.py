"""The solutes in an experiment's water, and the setup of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sorbeq.models.assembly.bottles import of_bottles
from sorbeq.models.assembly.clock import timeline
from sorbeq.models.assembly.flow import read_flow
from sorbeq.models.assembly.protocols import (
    Setup,
    concentration,
    flow_of,
    of_batch,
    of_column,
    read_feed,
)
from sorbeq.models.case import Component
from sorbeq.models.core import InputError, choices, located, quoted
from sorbeq.models.study import Batch, Bottles, Column, Declaration, Experiment, is_law
from sorbeq.models.tables import (
    Purpose,
    Reading,
    Series,
    Table,
    as_table,
    has_solute,
    in_table,
    is_table,
    series,
    unclaimed,
)


def for_solute(study: Declaration, given: object, solute: str) -> Any:
    """A value as it stands, or the solute's from a table by solute."""
    if not isinstance(given, Mapping) or is_law(given):
        return given
    for name in given:
        if name not in study.solutes:
            raise InputError(
                f"unknown solute. {choices(str(name), [*study.solutes, 'law', 'formula'])}",
                str(name),
            )
    return given.get(solute)


def _settled(experiment: Experiment) -> list[str]:
    """Conditions that may vary in a table's columns: the study has them, or has no use for them."""
    if isinstance(experiment, Bottles):
        return ["feed", "flow", "dose", "initial", "samples"]
    if isinstance(experiment, Batch):
        return ["time", "feed", "flow", *["samples"] * bool(experiment.sample_volume)]
    assert isinstance(experiment, Column)
    feeds = experiment.feed.values() if isinstance(experiment.feed, Mapping) else [experiment.feed]
    fed = ["feed", "initial"] * any(map(is_table, feeds))
    return [
        "time",
        "samples",
        "dose",
        *fed,
        *["flow"] * bool(experiment.steps or is_table(experiment.flow)),
    ]


def reading_of(
    study: Declaration, name: str, experiment: Experiment, solute: str, alone: bool
) -> Reading:
    molar_mass = study.solutes[solute].molar_mass
    reading = Reading(
        solute,
        list(study.solutes),
        name,
        list(study.experiments),
        molar_mass,
        alone=alone,
        start=getattr(experiment, "start", None),
        settled=_settled(experiment),
    )
    return replace(
        reading, detection_limit=optional_level(study, experiment, "detection_limit", reading)
    )


def supplies_of(
    study: Declaration, name: str, experiment: Experiment, given: Any
) -> dict[str, Any]:
    """What is given of each solute in the experiment's water."""
    names = list(study.solutes)
    if isinstance(given, Mapping) and given and not is_law(given):
        return {solute: for_solute(study, given, solute) for solute in given}
    if len(names) > 1 and is_table(given):
        given = as_table(given)
        names = [
            other
            for other in names
            if has_solute(given, reading_of(study, name, experiment, other, False), "feed")
        ]
    elif len(names) > 1:
        names = []
    if not names:
        example = f'{{ {next(iter(study.solutes))} = "10 mg/L" }}'
        raise InputError(
            f"the study has several solutes. Name those in this water, as in {example}, or in a "
            "table's headers."
        )
    return dict.fromkeys(names, given)


def _own_table(
    study: Declaration, given: Any, reading: Reading, shared: Table | None
) -> tuple[Any, Reading]:
    """A table that is given for one solute need not name it."""
    if isinstance(given, Mapping):
        return for_solute(study, given, reading.solute), replace(reading, alone=True)
    return shared or given, reading


def setups_of(
    study: Declaration,
    experiment: Experiment,
    supplies: Mapping[str, Any],
    readings: Mapping[str, Reading],
) -> dict[str, Setup]:
    if isinstance(experiment, Bottles):
        if len(supplies) > 1:
            raise InputError(
                "bottles hold one solute. Give each bottle of a mixture as a batch.", "initial"
            )
        return {
            solute: of_bottles(
                experiment,
                supplies[solute],
                *_own_table(study, experiment.data, readings[solute], None),
            )
            for solute in supplies
        }
    assert isinstance(experiment, Batch | Column)
    data, feeds = dict[str, Series](), dict[str, Series]()
    with located("data"):
        shared = as_table(experiment.data) if is_table(experiment.data) else None
        for solute in supplies if experiment.data is not None else ():
            table, reading = _own_table(study, experiment.data, readings[solute], shared)
            if table is not None and (
                rows := series(as_table(table), reading, "data", ["std_dev"])
            ):
                data[solute] = rows
        if experiment.data is not None and not data:
            with in_table(shared):
                raise InputError(
                    f"it names none of {', '.join(supplies)}. Head each column with its solute "
                    "and its unit."
                )
    if isinstance(experiment, Batch):
        tables = timeline(experiment, data, feeds)
        return {
            solute: of_batch(experiment, supplies[solute], readings[solute], tables)
            for solute in supplies
        }
    with located("feed"):
        for solute, given in supplies.items():
            feeds[solute] = read_feed(
                *_own_table(
                    study,
                    experiment.feed,
                    readings[solute],
                    given if isinstance(given, Table) else None,
                )
            )
    with located("flow"):
        flows = read_flow(experiment, next(iter(readings.values())))
    tables = timeline(experiment, data, feeds, flows)
    flow = flow_of(experiment, tables)
    density = study.adsorbent.density if study.adsorbent else None
    return {
        solute: of_column(experiment, flow, readings[solute], tables, density)
        for solute in supplies
    }


def optional_level(
    study: Declaration, experiment: Experiment, key: str, reading: Reading
) -> float | None:
    with located(key):
        given = for_solute(study, getattr(experiment, key), reading.solute)
        return None if given is None else concentration(given, reading, "positive")


def passed_over(
    study: Declaration, experiment: Experiment, components: Sequence[Component], reading: Reading
) -> list[str]:
    """Where a table may spell a solute otherwise than the study does."""
    lacking: dict[Purpose, list[str]] = {
        "feed": [
            solute
            for solute in study.solutes
            if solute not in [component.solute for component in components]
        ],
        "data": [component.solute for component in components if not len(component.data)],
    }
    return [
        f"{key}: the table has nothing of {', '.join(names)}, and {quoted(others[0])} in it is "
        "no solute of the study. Check the spelling."
        for key, names in lacking.items()
        if names
        and is_table(table := getattr(experiment, key, None))
        and (others := unclaimed(as_table(table), reading, key))
    ]
