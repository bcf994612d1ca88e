"""Curves with their measurements and bands."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sorbeq._experiment_results import ExperimentResult
from sorbeq._sections import time_unit
from sorbeq.models.case import Measurements
from sorbeq.models.core import Array
from sorbeq.models.physics import V, W, c_i

_PANEL = (4.0, 2.9)  # inches
_MOST_PANELS = 36
_CROWDED = 500  # measurements
_LONGEST_LABEL = 50

Subject = TypeVar("Subject")


def literal(text: str) -> str:
    """The user's text: a dollar sign is no mathematics, and an underscore hides no legend."""
    shown = "".join(each if each.isprintable() else " " for each in text[:_LONGEST_LABEL])
    return re.sub("^_", " _", shown.replace("$", r"\$"))


def new_figure() -> Figure:
    from matplotlib import pyplot  # a report does without it, and without a screen

    return pyplot.figure()


def panels(
    figure: Figure, subjects: Sequence[Subject], height: float = 1.0
) -> list[tuple[Axes, Subject]]:
    if len(subjects) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(subjects)}")
    subjects = subjects[:_MOST_PANELS]
    columns = len(subjects) if len(subjects) <= 3 else 2 if len(subjects) == 4 else 3
    rows, enlarged = math.ceil(len(subjects) / columns), 1.4 if len(subjects) == 1 else 1.0
    figure.set_size_inches(enlarged * columns * _PANEL[0], enlarged * rows * _PANEL[1] * height)
    figure.set_layout_engine("constrained")
    return [
        (figure.add_subplot(rows, columns, index), each) for index, each in enumerate(subjects, 1)
    ]


def _measurements(axes: Axes, data: Measurements, x: Array, y: Array) -> None:
    kinds = (
        (data.used & ~data.censored, "o", "C1", "data"),
        (~data.used & ~data.censored, "o", "0.6", "data, not fitted"),
        (data.censored, "v", "C1", "below this limit"),
    )
    size = 4.0 if len(data) <= _CROWDED else 0.7
    for chosen, marker, colour, label in kinds:
        if chosen.any():
            axes.plot(
                x[chosen],
                y[chosen],
                marker,
                color=colour,
                ms=size,
                mfc="none",
                label=label,
                zorder=2.5 if size > 1 else 1,
            )


def _over_time(axes: Axes, result: ExperimentResult) -> None:
    component = result._component
    times = (
        result._case.check_times if len(component.data) <= _CROWDED else result._case.curve_times
    )
    (time_name, second), (unit, size) = time_unit(result._case.duration), component.data.unit
    if component.supply.feed is not None:
        corners = np.union1d(
            times, component.supply.feed.times[component.supply.feed.times < result._case.duration]
        )
        axes.plot(
            corners / second, component.supply.feed(corners) / size, ":", color="0.5", label="feed"
        )
    curve = result._curve.concentration(times)
    axes.plot(times / second, curve / size, color="C0", label="model")
    if result._uncertainty is not None:
        for reach, shade, label in zip(
            result._uncertainty.bands(times), (0.35, 0.12), ("95% band", "of a sample"), strict=True
        ):
            if np.isfinite(reach).any():
                ends = (curve - reach) / size, (curve + reach) / size
                axes.fill_between(times / second, *ends, color="C0", alpha=shade, lw=0, label=label)
    _measurements(axes, component.data, component.data.times / second, component.data.values / size)
    top = (
        max(
            component.c0,
            component.data.values.max(initial=0.0),
            np.nan_to_num(curve).max() * (len(result._case.components) > 1),
        )
        / size
    )
    axes.set_ylim(min(-0.04 * top, 1.1 * component.data.values.min(initial=0.0) / size), 1.08 * top)
    axes.set_ylabel(literal(f"{component.solute} ({unit})"))
    axes.set_xlabel(f"time ({time_name})")


def _isotherm(axes: Axes, result: ExperimentResult) -> None:
    component, (unit, size) = result._component, result._component.data.unit

    def loading(concentration: Array) -> Array:
        each = result._case.per_vessel(component)
        return np.asarray(1e3 * each[V.name] * (each[c_i.name] - concentration) / each[W.name])

    curve = result._curve.concentration(result._case.curve_times)
    order = np.argsort(curve)
    # Short of equilibrium, only bottles of one initial concentration lie on one line.
    joined = component.model.at_rest or np.ptp(result._case.per_vessel(component)[c_i.name]) == 0
    axes.plot(curve[order] / size, loading(curve)[order], ".-" if joined else ".", label="model")
    if len(component.data):
        _measurements(
            axes, component.data, component.data.values / size, loading(component.data.values)
        )
    axes.update_datalim([(0.0, 0.0)])
    axes.set_xlabel(literal(f"{component.solute} ({unit})"))
    axes.set_ylabel("loading (mg/g)")


def _together(axes: Axes, parts: Sequence[ExperimentResult]) -> None:
    times, (name, second) = parts[0]._case.curve_times, time_unit(parts[0]._case.duration)
    for index, each in enumerate(parts):
        share = each._curve.concentration(times) / each._component.c0
        axes.plot(
            times / second,
            share,
            ls=("-", "--", ":", "-.")[index // 10 % 4],
            label=literal(each._component.solute),
        )
    axes.axhline(1.0, color="0.5", lw=0.6)
    axes.set(xlabel=f"time ({name})", ylabel="c / c0")


def curves(figure: Figure, results: Mapping[str, ExperimentResult]) -> Figure:
    """A panel for each experiment; in a mixture, also for each solute with data or bands."""
    subjects: list[list[ExperimentResult]] = []
    for _, group in groupby(results.values(), lambda each: each._component.experiment):
        parts = list(group)
        apart = [
            each
            for each in parts
            if len(each._component.data)
            or (each._uncertainty and not each._component.supply.absent)
        ]
        subjects += [parts, *([each] for each in apart if len(parts) > 1)]
    for axes, parts in panels(figure, subjects):
        component = parts[0]._component
        if len(parts) > 1:
            _together(axes, parts)
        else:
            (_isotherm if parts[0]._case.protocol.bottles else _over_time)(axes, parts[0])
        axes.set_title(literal(component.label if len(parts) == 1 else component.experiment))
        beside = (
            {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            if len(parts) > 5 and len(subjects) == 1
            else {"loc": "best"}
        )
        axes.legend(frameon=False, fontsize="small" if len(parts) < 6 else "x-small", **beside)
    return figure


def residuals(figure: Figure, results: Mapping[str, ExperimentResult]) -> Figure:
    """Of those that have measurements."""
    for axes, result in panels(figure, list(results.values()), height=0.65):
        component, (unit, size) = result._component, result._component.data.unit
        curve = result._curve.concentration(component.data.times)
        (name, second) = time_unit(result._case.duration)
        axes.axhline(0.0, color="C0", lw=1)
        _measurements(
            axes,
            component.data,
            curve / size if result._case.protocol.bottles else component.data.times / second,
            (component.data.values - curve) / size,
        )
        axes.set(
            title=literal(component.label),
            xlabel=f"modelled ({unit})" if result._case.protocol.bottles else f"time ({name})",
            ylabel=unit,
        )
    return figure
