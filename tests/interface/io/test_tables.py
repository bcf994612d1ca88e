"""Tables as people save them. All data made here are synthetic."""

import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import sorbeq
from sorbeq.models.assembly.study import components_of
from support.studies import (
    C0,
    CARBON,
    SHARED,
    batch,
    case_of,
    column,
    component_of,
    curve,
    recovers,
    simulated,
    solute,
    study,
    table,
)
from support.workbooks import saved

ROWS = "1,95.5\n30,80.25\n"
CLEAN = "time (min),concentration (mg/L)\n" + ROWS
CELLS = [["time (min)", "c (mg/L)"], [1, 95.5], [30, 80.25]]
# A second of the flow through `column`, whose bed volume lasts 100 s.
LITRES = np.pi * 1e-2 / 100


def from_file(path, experiment=batch, keys=None, **changes):
    return component_of(
        study(solute(), experiment(data=sorbeq.read_table(path, **keys or {}), **changes))
    )


def read(tmp_path, content, keys=None, name="data.csv", **rest):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return from_file(path, keys=keys, **rest)


def is_clean(run):
    return run.data.times == pytest.approx([60, 1800]) and run.data.values == pytest.approx(
        [0.0955, 0.08025]
    )


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\n\r\n"])
def test_encodings_separators_and_line_endings(tmp_path, encoding, separator, ending):
    text = "t (min),c (\u00b5g/l)\n1,95500.0\n30,80250\n".replace(",", separator).replace(
        "\n", ending
    )
    text = text if separator == "," else text.replace(".", ",")
    assert is_clean(read(tmp_path, text.encode(encoding), name="data.xls"))


@pytest.mark.parametrize(
    "header",
    [
        "t [min],c [mg/L]",
        "t/min,c/(mg/L)",
        "t / min,c / mg L-1",
        "t/min,c/mg/L",
        "TIME (MIN),CONCENTRATION (MG/L)",
        "Time (Minutes),Conc (Mg/L)",
        "time_min,conc_mg_L",
        "minutes,ppm",
        "t in min,c in g/m3",
        "t (min),c (mg\u00b7dm\u207b\u00b3)",
        "t (min),TOC (mg C/L)",
        "Zeit (min),Konzentration (mg/l)",
        "\u65f6\u95f4\uff08min\uff09,\u6d53\u5ea6\uff08mg/L\uff09",
        "time,concentration\nmin,mg/L",
        "time,concentration\n(min),[mg/L]",
        "Run 7\nDose (g/L),1,Temperature,20\n\nt (min),c (mg/L)",
        "sep=,\n# exported\nt (min),c (mg/L)",
    ],
)
def test_headers(tmp_path, header):
    assert is_clean(read(tmp_path, f"{header}\n{ROWS}"))


@pytest.mark.parametrize(
    "content",
    [
        "t [s];Phenol [ppb]\n60;95 500\n1800;80'250\n",
        't (s),c (ug/L)\n60,"95,500.0"\n"1,800","80,250"\n',
        "t (s);c (ug/L)\n60;95.500,0\n1.800;80.250\n",
        't (min),c (mg/L)\n1,"95,5"\n30,"80,250"\n',
        "t (min)  c (mg/L)\n1   95.5\n30  80.25\n",
        "t,c\n1 min,95.5 mg/L\n0.5 h,80250 ug/L\n",
        "t (h:mm),c (mg/L)\n0:01,95.5\n0:30:00,80.25\n",
        'c (mg/L),note,pH,t (min)\n80.25,"cloudy,\nstirred",7,30\n95.5,,7.1,1\n',
        ",t (min),c (mg/L),\n,1,95.5,\n,,,\n,30,80.25,,see the log\n",
        "t (min),other (mg/L),X (mg/L)\n1,0,95.5\n30,0,80.25\n",
        "t (min),Influent (mg/L),Effluent (mg/L),LOQ (mg/L),flow "
        "(mL/min),C/C0\n1,100,95.5,1,5,0.9\n30,100,80.25,1,5,0.8\n",
        "t (min),pH,sample pH,Cl,As,c (mg/L)\n1,7,7,1,1,95.5\n30,8,8,2,2,80.25\n",
        "t (min),run1 (mg/L),run2 (mg/L)\n1,95.5,0\n30,80.25,0\n",
        "compound,t (min),c (mg/L)\nx,1,95.5\ny,1,3\nX,30,80.25\n",
        "run,type,t (min),c "
        "(mg/L)\nrun1,effluent,1,95.5\nrun2,effluent,1,3\nrun1,influent,1,100\nrun1,effluent,30,80.25\n",
        "t (min),result,unit\n1,95.5,mg/L\n30,80250,ug/L\n",
        "t (min),C/C0\n1,0.955\n30,0.8025\n",
        "t (min),Ct/Co (%)\n1,95.5\n30,80.25\n",
        "t (min),c/c0 (-)\n1,95.5%\n30,0.8025\n",
        "t (min),removal (%)\n1,4.5\n30,19.75\n",
        "t (min),qt (mg/g)\n1,4.5\n30,19.75\n",
    ],
)
def test_layouts_and_quantities(tmp_path, content):
    assert is_clean(read(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (ROWS, {"time_unit": "min", "unit": "mg/L"}),
        (
            "7,95.5,1\n7,80.25,30\n",
            {"time": 3, "concentration": "B", "time_unit": "min", "unit": "mg/L"},
        ),
        ("time,conc\n" + ROWS, {"time_unit": "min", "unit": "ppm"}),
        ("t (min),left\n1,0.955\n30,0.8025\n", {"unit": "C/C0"}),
        ("t (min),a (mg/L),b (mg/L)\n1,0,95.5\n30,0,80.25\n", {"concentration": "b"}),
        ("t (s);c (ug/L)\n60;95,500\n1800;80,250\n", {"decimal": "."}),
        ("t (s);c (mg/L)\n60;95,500\n1800;80,250\n", {"decimal": ","}),
        ("train,t (min),c (mg/L)\nA,1,95.5\nB,1,3\nA,30,80.25\n", {"where": {"train": "a"}}),
        (CLEAN + "45,-999\n", {"missing": [-999]}),
        (CLEAN + "t (h),q (mg/g)\n1,2\n", {"rows": [1, 3]}),
        (
            ",left,,right,\nt (min),x,y,x,y\n1,0,0,95.5,0\n30,0,0,80.25,0\n",
            {"header_rows": [1, 2], "group": "right", "unit": "mg/L"},
        ),
        (
            "t (min),\u0421 (mg/L)\n".encode("cp1251") + ROWS.encode(),
            {"encoding": "cp1251", "concentration": "\u0421"},
        ),
    ],
)
def test_keys_settle_what_the_file_leaves_open(tmp_path, content, keys):
    assert is_clean(read(tmp_path, content, keys))


@pytest.mark.parametrize(
    "content",
    [
        "BV,c (mg/L)\n0.6,95.5\n18,80.25\n",
        "Bed volumes (-),c (mg/L)\n0.6,95.5\n18,80.25\n",
        "throughput (kBV),c (mg/L)\n0.0006,95.5\n0.018,80.25\n",
        f"treated volume (L),c (mg/L)\n{60 * LITRES},95.5\n{1800 * LITRES},80.25\n",
        "date,EBCT (min),c (mg/L)\n2024-03-13 00:01,2,95.5\n2024-03-13T01:30:00+01:00,3,80.25\n",
        "date,c (mg/L)\n13/03/2024 00:01,95.5\n13.3.24 0:30,80.25\n",
        'date,c (mg/L)\n3/13/2024 12:01 AM,95.5\n"March 13, 2024 00:30",80.25\n',
        "date,c (mg/L)\n13 Mar 2024 00:01:00,95.5\n13 March 2024 00:30,80.25\n",
        "date,c (mg/L)\n45364.000694,95.5\n45364.020833,\uff18\uff10.25\n",
        "date,pH,c (mg/L)\n2024-03-13 00:01,7,95.5\n2024-03-13 00:30,8,80.25\n",
        "date,time,c (mg/L)\n13-Mar-24,00:01,95.5\n13 Mar 2024,00:30,80.25\n",
    ],
)
def test_dates_and_volumes_in_place_of_time(tmp_path, content):
    assert is_clean(read(tmp_path, content, experiment=column, start="2024-03-13"))


def test_volumes_follow_the_steps_of_the_flow(tmp_path):
    steps = [{"at": "100 s", "velocity": "0 m/s"}, {"at": "1600 s", "velocity": "2e-3 m/s"}]
    assert is_clean(
        read(tmp_path, "BV,c (mg/L)\n0.6,95.5\n5,80.25\n", experiment=column, steps=steps)
    )


def test_feed_and_data_count_from_the_first_date_of_either():
    feed = pd.DataFrame({"c (mg/L)": [100.0, 50.0]}, pd.to_datetime(["2024-01-01", "2024-01-03"]))
    data = sorbeq.Table(
        cells=pd.DataFrame({"day": ["02/01/2024"], "C/C0": [0.4]}),
        dates="day_first",
        relative_to="feed",
    )
    run = component_of(study(solute(), column(feed=feed, data=data)))
    assert (*run.data.times, *run.data.values) == pytest.approx((86400, 0.03))
    assert "counted from the first date, 2024-01-01" in run.warnings[0]
    with pytest.raises(sorbeq.InputError, match="Set relative_to"):
        study(solute(), column(feed=feed, data=data.replace(relative_to=None)))


@pytest.mark.parametrize(
    "content",
    [
        "t (min),c (mg/L)\n30,3\n1,1\n30,4\n1,2\n",
        "t (min),rep 1 (mg/L),rep 2 (mg/L)\n1,1,2\n30,3,4\n",
    ],
)
def test_replicates_are_kept_and_sorted(tmp_path, content):
    data = read(tmp_path, content).data
    assert (list(data.times), list(1e3 * data.values)) == (
        [60, 60, 1800, 1800],
        pytest.approx([1, 2, 3, 4]),
    )


def test_runs_that_would_pass_for_replicates_are_warned_of(tmp_path):
    content = "train,t (min),c (mg/L)\n" + "".join(
        f"{name},{t},{t}\n" for name in "AB" for t in (1, 2, 3)
    )
    assert 'where = { "train" = "A" }' in read(tmp_path, content).warnings[0]


def test_values_below_a_limit(tmp_path):
    content = (
        "t (min);c (mg/L);qualifier\n1;<0,5;\n2;ND;\n3;< LOQ;\n4;n.d.;\n5;0,3;U\n6;0;\n7;0,9;J\n"
    )
    data = read(tmp_path, content, {"not_detected": [0]}, detection_limit="0.2 mg/L").data
    assert 1e3 * data.values == pytest.approx([0.5, 0.2, 0.2, 0.2, 0.3, 0.2, 0.9])
    assert list(data.censored) == [True] * 6 + [False]


def test_without_a_limit_a_non_detect_is_below_the_least_value(tmp_path):
    run = read(tmp_path, CLEAN + "45,ND\n")
    assert (run.data.values[-1], run.data.censored[-1]) == (pytest.approx(0.08025), True)
    assert "row 4 is below a limit that is not given" in run.warnings[0]


def test_solutes_with_the_names_of_other_things_and_one_misspelt():
    rows = pd.DataFrame(
        {
            "since": pd.to_timedelta([0, 1], "h"),
            "Co (mg/L)": [1, 1],
            "Se (mg/L)": [2, 2],
            "Zinc (mg/L)": [3, 3],
        }
    )
    solutes = dict.fromkeys(("Co", "Se", "Zn"), solute())
    runs = components_of(
        sorbeq.Study(
            adsorbent=CARBON,
            solutes=solutes,
            experiments={"bed": column(feed=rows, duration="1 h")},
            competition="none",
        )
    )
    assert {each.solute: each.c0 for each in runs} == pytest.approx({"Co": 1e-3, "Se": 2e-3})
    assert runs[0].supply.feed.times[-1] == 3600
    assert "nothing of Zn, and 'Zinc (mg/L)'" in runs[0].warnings[0]


def test_gaps_and_notes_are_left_out_and_reported(tmp_path):
    run = read(
        tmp_path, CLEAN + "45,\n50,n/a\n,3\npump stopped at 10:30, restarted\n55,lost\nmean,88\n"
    )
    assert is_clean(run)
    assert run.warnings == (
        "data: rows left out for an empty cell: 4, 5, 6.",
        "data: rows left out for words in place of a number: 7, 8, 9.",
    )


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "no row holds measurements"),
        ("time,concentration\n1,2\n", "row 1 has column A ('time'), column B"),
        (ROWS, 'set time_unit = "h"'),
        ("time (h),c (kg)\n1,2\n", 'set unit = "mg/L"'),
        ("time (h),a (mg/L),b (mg/L)\n1,2,3\n", 'as in concentration = "B"'),
        ("t (s);c (ug/L)\n60;1,234\n", "row 2, column B ('c (ug/L)') is '1,234'"),
        ('t (s),c (ug/L)\n0.5,"1,234"\n', "Set decimal"),
        ("t (s);c (ug/L)\n60;1.234\n", "Set decimal"),
        ("t (s);c (ug/L)\n0,5;1.234\n", "Set decimal"),
        ("date,c (mg/L)\n01/02/2024,1\n03/02/2024,2\n", "row 2, column A ('date') is '01/02/2024'"),
        ("date,c (mg/L)\n01/02/2024,1\n", "Set dates"),
        ("date,c (mg/L)\n2024-02-30,1\n", "no such date"),
        ("t (h),c (mg/L)\n1,ND\n", "detection_limit"),
        (CLEAN + "45,7O.5\n", "row 4, column B ('concentration (mg/L)') is '7O.5'"),
        (CLEAN + "45,>100\n", "row 4"),
        (CLEAN + "45,inf\n", "row 4"),
        (CLEAN + "45,70,5\n", "row 4 has more cells"),
        (CLEAN + "-1,70\n", "row 4, column A ('time (min)') is negative"),
        (CLEAN + "t (h),q (mg/g)\n1,2\n", "another table seems to begin. Set rows = [1, 3]"),
        (CLEAN + '45,"70\n', "not a table"),
        ("BV,c (mg/L)\n1,2\n", "a batch is not counted in volumes"),
        (b"PK\x03\x04\x00\x00", "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0\x00", "Save it as xlsx"),
        (b"\x89PNG\x00\x01\x02\x03\x04\x05\x06\x07", "not text"),
        ("<html><table>", "web page"),
    ],
)
def test_a_table_that_cannot_be_read_says_where(tmp_path, content, complaint):
    with pytest.raises(sorbeq.InputError) as refusal:
        read(tmp_path, content)
    assert "data.csv" in str(refusal.value)
    assert complaint in str(refusal.value)


def test_a_unit_in_the_study_must_not_contradict_the_header(tmp_path):
    assert is_clean(read(tmp_path, CLEAN, {"unit": "ppm"}))
    with pytest.raises(sorbeq.InputError, match="has another unit"):
        read(tmp_path, CLEAN, {"unit": "ug/L"})


def test_any_sheet_of_a_workbook(tmp_path):
    path = saved(
        tmp_path / "lab.xlsx", notes=[["Read me"], ["dose", 2]], Kinetics=[["Run 7"], [], *CELLS]
    )
    assert is_clean(from_file(path))
    saved(path, first=[CELLS[0], [1, 2]], Kinetics=CELLS)
    assert all(is_clean(from_file(path, keys={"sheet": each})) for each in ("kinetics", 2))
    with pytest.raises(sorbeq.InputError, match="sheet = 'first'"):
        from_file(path)


@pytest.mark.parametrize("start", [datetime(2024, 1, 2), timedelta()])
def test_a_workbooks_dates_and_durations(tmp_path, start):
    rows = [[start + timedelta(minutes=t), c] for t, c in CELLS[1:]]
    path = saved(tmp_path / "lab.xlsx", one=[["when" if start else "t (hh:mm)", "c (mg/L)"], *rows])
    assert is_clean(from_file(path, start=datetime(2024, 1, 2)))


def test_bottles_from_concentrations_and_loadings():
    points = pd.DataFrame({"Ce (mg/L)": [10.0, 60.0], "qe (mg/g)": [45.0, 80.0]})
    bottles = case_of(
        study(solute(), sorbeq.Bottles(initial="100 mg/L", data=points))
    ).protocol.bottles
    assert bottles["W"] / bottles["V"] == pytest.approx([2.0, 0.5])


def test_files_beyond_the_limits_are_refused(tmp_path):
    path = tmp_path / "big.csv"
    for content, complaint in (
        ("1,2\n" * 1_000_002, "1,000,000 rows"),
        ("1," * 3000, "2,000 columns"),
    ):
        path.write_text(content)
        with pytest.raises(sorbeq.InputError, match=complaint):
            sorbeq.read_table(path)
    with path.open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(sorbeq.InputError, match="over 50 MB"):
        sorbeq.read_table(path)
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
        packed.open("sheet", "w") as part,
    ):
        for _ in range(301):
            part.write(bytes(10**6))
    with pytest.raises(sorbeq.InputError, match="unpacks to over"):
        sorbeq.read_table(path)


def test_a_loggers_rows_do_not_enlarge_the_nlp():
    truth, sizes = simulated(solute(), batch(), tolerance=1e-5), []
    for count in (2000, 100_000):
        times = np.linspace(0, 1e5, count + 1)[1:]
        values = curve(truth, times) + np.random.default_rng(0).normal(0, 1e-3, count)
        result = sorbeq.fit(
            study(solute(), batch(data=table(times, values)), fit={"parameters": ["k_f", "D_s"]})
        )
        assert recovers(result, {"k_f": 3e-5, "D_s": 4e-12})
        sizes.append(result._solver.variables)
    assert sizes[1] < 2 * sizes[0] < 10_000


def test_a_logged_feed_is_averaged_and_keeps_its_mass():
    times = np.linspace(0, 1.5e5, 50_001)
    smooth = C0 * (0.7 + 0.2 * np.sin(times / 9e3)) * (1 - 0.5 * (times > 9e4))
    logged = smooth + np.random.default_rng(0).normal(0, 0.01 * C0, len(times))
    result = sorbeq.simulate(
        study(solute(), column(feed=sorbeq.Table(cells=table(times, logged), pieces=300)))
    )
    bed = result.experiments["run1"]
    assert "averaged to 300 linear pieces" in result.warnings[0]
    assert bed._part.component.supply.feed.integral(times[-1:]) == pytest.approx(
        np.trapezoid(logged, times), rel=1e-9
    )
    expected = simulated(solute(), column(feed=table(times, smooth)))
    assert curve(bed, times[::1000]) == pytest.approx(curve(expected, times[::1000]), abs=3e-3 * C0)


PILOT = SHARED / "data" / "epa-nj-pfas-pilot"


@pytest.mark.skipif(not PILOT.is_dir(), reason="these measurements are not distributed")
@pytest.mark.parametrize("sheet", ["Fig3_preAS", "Fig3_postAS"])
@pytest.mark.parametrize("keys", [{}, {"header_rows": [1, 2, 3], "time": "A"}])
def test_the_epas_pilot_sheets_with_three_header_rows(sheet, keys):
    path = PILOT / "Phos_VOC_SciHubDataset.xlsx"
    expected = pd.read_excel(path, sheet, header=[0, 1], index_col=0)
    feed, data = (
        sorbeq.read_table(
            path, sheet=sheet, unit="ng/L", **keys, **({"group": each} if keys else {})
        )
        for each in ("influent", "Calgon F400")
    )
    solutes = dict.fromkeys(expected["influent"], solute(molar_mass="400 g/mol"))
    bed = column(feed=feed, data=data, duration=None)
    runs = components_of(
        sorbeq.Study(adsorbent=CARBON, solutes=solutes, experiments={"pilot": bed})
    )
    assert len(runs) == 10
    for run in runs:
        assert run.data.times == pytest.approx(86400 * expected.index.to_numpy(float))
        assert 1e9 * run.supply.feed.values == pytest.approx(
            expected["influent"][run.solute].to_numpy()
        )
        assert 1e9 * run.data.values == pytest.approx(
            expected["Calgon F400"][run.solute].to_numpy()
        )
