"""A user's script for mypy, to which an ignore comment with no error to ignore is an error."""

from typing import assert_type

import pandas as pd

import sorbeq


def experiments(result: sorbeq.Result, mixture: sorbeq.MixtureResult) -> None:
    bed = result.experiments["bed"]
    assert_type(bed.service_time("2 mg/L"), float | None)
    assert_type(bed.solutes["PFOA"].service_time("4 ng/L"), float | None)
    assert_type(bed.at(["1 h", 7200.0]), pd.DataFrame)
    assert_type(bed.curve, pd.DataFrame)
    bed.servce_time("2 mg/L")  # type: ignore[attr-defined]
    mixture.solutes["PFOA"].curv  # type: ignore[attr-defined]  # noqa: B018


def analyses(study: sorbeq.Study) -> None:
    assert_type(sorbeq.compare(study, ["hsdm", "ldf"]).best, str)
    assert_type(sorbeq.train(study).changeout_interval, float | None)
    assert_type(sorbeq.fit(study).profile().intervals["D_s"], tuple[float, float])


def tables() -> None:
    sorbeq.read_table("lab.xlsx", sheet=2, unit="mg/L", missing=[-999])
    sorbeq.read_table("lab.xlsx", shet=2)  # type: ignore[call-arg]
    sorbeq.read_table("lab.xlsx", decimal=";")  # type: ignore[arg-type]
