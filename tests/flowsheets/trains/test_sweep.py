"""Sweeps of every water, with limits and costs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sorbeq
from support.studies import CARBON, DENSITY, LINEAR, column, solute, table

YEAR = 365.25 * 86400
TIME, VARY = "service time (s)", {"length": ["10 cm"]}


def swept(solutes, bed, **options):
    declared = sorbeq.Study(
        adsorbent=CARBON, solutes=solutes, experiments={"bed": bed}, sweep={"vary": VARY} | options
    )
    with ThreadPoolExecutor(1) as executor:
        return sorbeq.sweep(declared, executor=executor), declared


def test_the_halves_of_a_solute_give_the_whole_on_a_feed_and_flow_that_vary():
    one = solute("ldf", molar_mass="100 g/mol")
    times, levels = np.array([0, 4e4, 1.5e5]), np.array([0.06, 0.1, 0.08])
    steps = [{"at": "1e4 s", "velocity": "0 m/s"}, {"at": "2e4 s", "velocity": "2e-3 m/s"}]
    bed = column(feed=table(times, levels), steps=steps)
    options = {"limit": {"sum": "5 mg/L"}, "averaged": "2 h", "costs": {"carbon": 2.0}}
    whole, declared = swept({"x": one}, bed, **options)
    halved = bed.replace(feed=dict.fromkeys("ab", table(times, levels / 2)))
    halves = swept({"a": one, "b": one}, halved, **options)[0]
    figures = [TIME, "bed volumes", "carbon usage (kg/m3)", "cost (per year)"]
    assert list(halves.table.loc[0, figures]) == pytest.approx(
        list(whole.table.loc[0, figures]), rel=2e-3
    )

    (time,) = whole.service_times
    last = np.linspace(time - 7200, time, 201)
    curve = sorbeq.simulate(declared).experiments["bed"].at(last)["concentration (kg/m3)"]
    assert np.trapezoid(curve, last) / 7200 == pytest.approx(5e-3, rel=0.01)
    treated = (1e-3 * 1e4 + 2e-3 * (time - 2e4)) * np.pi * 1e-4
    row = whole.table.loc[0]
    assert row["carbon usage (kg/m3)"] == pytest.approx(0.6 * DENSITY * np.pi * 1e-5 / treated)
    assert row["cost (per year)"] / row["water cost (per m3)"] == pytest.approx(
        treated * YEAR / time
    )


def test_a_preset_names_the_limit_that_ends_each_bed_in_a_fouling_water():
    def pfas(capacity):
        isotherm = LINEAR.replace(K=capacity)
        return solute("psdm", isotherm, molar_mass="400 g/mol", fouling="pfas")

    feed = {"pfoa": "40 ng/L", "PFOS": "40 ng/L", "PFBA": "40 ng/L"}
    solutes = dict(zip(feed, map(pfas, (1.0, 3.0, 0.5)), strict=True))
    bed = column(feed=feed, fouling={"water": "rhine", "diffusion": "unchanged"})
    found, declared = swept(solutes, bed, limit="us_pfas_2024", costs="epa_wbs")
    row = found.table.loc[0]
    assert (row["limit reached"], row["solute"]) == ("PFOA", "pfoa")
    longer = declared.replace(experiments={"bed": bed.replace(duration=f"{2 * row[TIME]} s")})
    alone = sorbeq.simulate(longer).experiments["bed"].solutes["pfoa"].service_time("4 ng/L")
    assert row[TIME] == pytest.approx(alone, rel=5e-3)
    limits = found.to_dict()["limits"]
    assert [(own["limit"], own["solutes"]) for own in limits] == [
        ("PFOA", "pfoa"),
        ("PFOS", "PFOS"),
        ("none", "PFBA"),
    ]
    assert "no limit covers PFBA" in str(found.warnings)
    assert "outside the range" in str(found.warnings)


def test_a_bed_that_outlasts_its_feed_has_no_time_and_no_cost():
    bed = column(feed=table([0, 2e3], [0.1, 0.05]), duration="2e3 s")
    found = swept({"x": solute("ldf")}, bed, limit=0.5, costs="epa_wbs")[0]
    assert np.isnan([*found.service_times, *found.costs]).all()
    assert "reaches no limit" in found.summary()


def test_a_step_given_as_a_contact_time_keeps_its_flow_when_the_length_changes():
    def time_with(**step):
        bed = column(length="20 cm", limits=[0.5], steps=[{"at": "1e4 s", **step}])
        return swept({"x": solute("ldf")}, bed)[0].service_times

    assert time_with(ebct="100 s") == pytest.approx(time_with(velocity="2e-3 m/s"))


def test_a_sweep_without_any_limit_is_refused():
    with pytest.raises(sorbeq.InputError, match="nothing ends"):
        swept({"x": solute()}, column(limits=[]))


def test_a_contact_time_is_set_at_the_flow_of_a_well_while_it_runs():
    """One early stop delays the breakthrough by its own length."""
    flow = pd.DataFrame({"time (s)": [0, 1e4, 1e4, 2e4, 2e4], "flow (mL/min)": [20, 20, 0, 0, 20]})
    steady, well = (
        swept(
            {"x": solute("ldf")},
            column(velocity=None, flow=given, limits=[0.1]),
            vary={"ebct": ["150 s"]},
        )[0].table.loc[0]
        for given in ("20 mL/min", flow)
    )
    assert well["contact time (s)"] == pytest.approx(150)
    assert well[TIME] == pytest.approx(steady[TIME] + 1e4, rel=5e-3)
    assert well["bed volumes"] == pytest.approx(steady["bed volumes"], rel=5e-3)
