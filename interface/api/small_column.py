"""Sizing a rapid small-scale column test."""

from typing import Any

import pandas as pd

from sorbeq.api.analysis import Analysis
from sorbeq.flowsheets.design import EXPONENTS, Bed, doubts, scaled_down
from sorbeq.flowsheets.trains import column_named
from sorbeq.io.writing import as_toml, value_of
from sorbeq.models.assembly import Study, input_warnings, origin_of, require_study
from sorbeq.models.core import InputError, located, time_unit
from sorbeq.models.physics import L, eps
from sorbeq.models.study import Column
from sorbeq.results import Section


class RssctResult(Analysis):
    """The small column that `rssct` has sized. Its `table` sets it beside the full-scale bed.

    Examples
    --------
    >>> import sorbeq
    >>> test = sorbeq.rssct(sorbeq.load("examples/rssct/study.toml"))
    >>> round(test.small["duration"] / 86400)  # days, in place of 1500
    18
    >>> column = sorbeq.Column(**test.experiment, feed="20 ug/L")
    """

    @property
    def small(self) -> dict[str, float]:
        """The small column's figures in SI, by a name such as "length", "flow" or "duration"."""
        return dict(zip(self.table.index, self.table["small"], strict=True))

    @property
    def experiment(self) -> dict[str, Any]:
        """Its keys with their units, as `Column` takes them. Add the feed and the data."""
        return {str(key): value for key, value in self.details.iloc[0].items()}


def rssct(study: Study) -> RssctResult:
    """Size a rapid small-scale column test (RSSCT) of a full-scale bed.

    With crushed carbon, a small column gives the bed's breakthrough curve in a fraction of the
    time.

    Parameters
    ----------
    study : Study
        Its `rssct` names the bed, the small particles and how diffusivity depends on their size.

    Returns
    -------
    RssctResult
        The small column beside the full-scale bed.

    Raises
    ------
    InputError
        The study has no `rssct`, or its bed cannot be scaled down.

    Examples
    --------
    >>> import sorbeq
    >>> sorbeq.rssct(sorbeq.load("examples/rssct/study.toml")).experiment["length"]
    '16.5 cm'
    """
    require_study(study)
    options = study.rssct
    with located(file=origin_of(study).file), located("rssct"):
        if options is None:
            raise InputError("the study has no small column to size. Add a table [rssct].")
        case = column_named(study, options.experiment, "experiment")
        small = scaled_down(case, options)
    column = study.experiments[case.name]
    assert isinstance(column, Column)
    large = Bed(case, column.diameter).figures()
    rows = {
        name: (value, large[name][0], unit)
        for name, (value, unit) in small.figures().items()
        if value
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["small", "full_scale", "unit"])

    (name, second), values = time_unit(small.case.duration), small.case.conditions
    keys = {
        "type": "column",
        "particle_diameter": f"{1e3 * options.particle_diameter:.6g} mm",
        "diameter": f"{1e3 * small.diameter:.6g} mm",
        "length": f"{100 * values[L.name]:.6g} cm",
        "voidage": round(values[eps.name], 6),
        "flow": f"{6e7 * rows['flow'][0]:.6g} mL/min",
        "duration": f"{small.case.duration / second:.6g} {name}",
    }
    law = {
        "law": "particle_size",
        "at": keys["particle_diameter"],
        "exponent": EXPONENTS[options.diffusivity],
    }
    advice = (
        f"Add its feed, temperature and data. To predict {case.name} from a fit to it, give each "
        f"diffusivity the law {value_of(law)}, and name a correlation for k_f."
    )
    entry = Section(
        "As an experiment", notes=[*as_toml({"experiments": {"small": keys}}).splitlines(), advice]
    )
    title = f"A small column for {case.name}, with {options.diffusivity} diffusivity"
    table, details = table.rename_axis("quantity"), pd.DataFrame([keys])
    warnings = [*input_warnings([case]), *doubts(small, options)]
    if case.protocol.changes:
        warnings.append(
            f"the flow of {case.name} varies. The small column runs steadily for the same bed "
            "volumes, and so does not show what rests or peaks do."
        )
    return RssctResult("rssct", title, table, details, warnings, more=[entry])
