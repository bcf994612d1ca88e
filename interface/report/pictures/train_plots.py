"""The picture of a train."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sorbeq.report.pictures.curve_plots import literal, panels
from sorbeq.results import name_and_unit


def draw_train(figure: Figure, table: pd.DataFrame, details: pd.DataFrame) -> None:
    clock, *curves = details.columns
    ((axes, _),) = panels(figure, [""])
    if "cycles" in table.index:
        cycles = np.arange(1, len(details) + 1)
        axes.plot(cycles, details[clock], "o-")
        axes.set(xlabel="cycle", ylabel=f"its {clock}", xticks=cycles)
        return
    for header in curves:
        axes.plot(details[clock], details[header], label=literal(name_and_unit(header)[0]))
    name, unit = name_and_unit(curves[0])
    axes.set(xlabel=clock, ylabel=f"{name if name == 'loading' else 'concentration'} ({unit})")
    axes.legend(frameon=False)
