import runpy

import pandas as pd
import pytest

from support.studies import ROOT


@pytest.mark.parametrize("model", ["hsdm", "branched_pore"])
def test_intervals_mostly_hold_the_truth(model):
    """A small version of the benchmark. At 95%, fewer than 12 of 16 has a chance of 1 in 1000."""
    trial = runpy.run_path(str(ROOT / "benchmarks" / "interval_coverage.py"))["trial"]
    counts = pd.DataFrame([trial(model, seed) for seed in range(16)]).sum()
    assert counts.pop("warned") <= 1
    assert (counts >= 12).all()
