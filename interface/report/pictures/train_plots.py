"""The picture of a train."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sorbeq.models.core import time_unit
from sorbeq.report.pictures.curve_plots import panels


def draw_train(figure: Figure, table: pd.DataFrame, details: pd.DataFrame) -> None:
    unit, size = time_unit(float(details.iloc[:, 0].max()))
    times, label = details.iloc[:, 0] / size, f"{details.columns[0].partition(' (')[0]} ({unit})"
    ((axes, _),) = panels(figure, [""])
    if "cycles" in table.index:
        axes.plot(np.arange(1, len(times) + 1), times, "o-")
        axes.set(xlabel="cycle", ylabel=f"its {label}", xticks=np.arange(1, len(times) + 1))
        return
    for name in details.columns[1:]:
        axes.plot(times, 1e3 * details[name], label=name.partition(" (")[0])
    axes.set(
        xlabel=label,
        ylabel="loading (mg/g)" if "loading" in details.columns[1] else "concentration (mg/L)",
    )
    axes.legend(frameon=False)
