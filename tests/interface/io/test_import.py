"""Workbooks in the layouts of the US EPA's PSDM. Those made here are synthetic."""

import numpy as np
import pytest

import sorbeq
from support.peers import ADDESIGNS, addesigns_error
from support.studies import SHARED, component_of
from support.workbooks import saved

EXAMPLES = SHARED / "data" / "epa-psdm-examples"
needs_examples = pytest.mark.skipif(
    not EXAMPLES.is_dir(), reason="the EPA's workbooks are not distributed"
)

SPECS = {
    "carbonID": ["F400"],
    "radius": [0.05, "cm"],
    "porosity": [0.6],
    "psdfr": [4],
    "particleDensity": [0.8, "g/ml"],
    "apparentDensity": [0.62, "g/ml"],
    "length": [1, "m"],
    "weight": [360, "kg"],
    "flowrate": [120, "lpm"],
    "diameter": [1, "m"],
    "tortuosity": [2],
    "influentID": ["influent"],
    "effluentID": ["effluent"],
    "units": ["ug"],
    "time": ["days"],
}
HEADER = ["type", "time", "concentration", "compound"]
FORWARD = [
    ["influent", 0, 500, "X"],
    ["influent", 100, 500, "X"],
    ["effluent", 0, 0, "X"],
    ["effluent", 100, 0, "X"],
]


def imported(tmp_path, specs=None, rows=FORWARD, names=("X",), properties=(), **sheets):
    def by_compound(*lines):
        return [[None, *names], *([label, *[value] * len(names)] for label, value in lines)]

    usual = {
        "Properties": by_compound(("MW", 130), ("MolarVol", 100), *properties),
        "Kdata": by_compound(("K", 2000), ("1/n", 0.5)),
        "columnSpecs": [
            ["name", "value", "units"],
            *([k, *v] for k, v in (SPECS | (specs or {})).items() if v),
        ],
        "data": [HEADER, *rows],
    }
    path = saved(tmp_path / "book.xlsx", **{k: v for k, v in (usual | sheets).items() if v})
    assumptions = " ".join(sorbeq.import_workbook(path, tmp_path / "out"))
    return sorbeq.load(tmp_path / "out" / "study.toml"), assumptions


def test_placeholder_zeros_are_not_data_and_the_file_says_so(tmp_path):
    study, _ = imported(tmp_path)
    assert study.experiments["column"].data is None
    assert study.experiments["column"].duration == 100 * 86400
    text = (tmp_path / "out" / "study.toml").read_text()
    assert all(each in text for each in ("placeholders", "20 degC", "apparentDensity"))


@pytest.mark.parametrize(
    ("specs", "quantity", "expected"),
    [
        ({"units": ["mg"]}, "c0 (kg/m3)", 0.5),
        ({"units": ["ppt"]}, "c0 (kg/m3)", 5e-7),
        ({"time": ["hours"]}, "duration (s)", 3.6e5),
        ({"time": ["Days"]}, "duration (s)", 8.64e6),
        ({"time": None}, "duration (s)", 8.64e6),
        ({"flowrate": [2000, "mL/s"]}, "velocity (m/s)", 8e-3 / np.pi),
        ({"flowrate": ["0.05", "mgd"]}, "velocity (m/s)", 5e4 * 3.785411784e-3 / 86400 * 4 / np.pi),
        ({"v": [4, "gpm/ft^2"]}, "velocity (m/s)", 4 * 3.785411784e-3 / 60 / 0.3048**2),
        ({"weight": [0.4, "ton"]}, "bed density (kg/m3)", 800 * 0.45359237 * 4 / np.pi),
        ({"weight": [0.36, "mton"]}, "bed density (kg/m3)", 360 * 4 / np.pi),
    ],
)
def test_units_that_the_epas_readers_get_wrong(tmp_path, specs, quantity, expected):
    table = sorbeq.check(imported(tmp_path, specs)[0]).table
    assert table.loc[quantity, "column"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            {"specs": {"length": [1, "furlong"]}},
            r"row 8 \(length\): the unit 'furlong' is not known",
        ),
        ({"specs": {"length": [1]}}, "there is no unit"),
        ({"specs": {"units": ["umol"]}}, "'umol' is not known"),
        ({"specs": {"units": None}}, "no value for 'units'"),
        ({"specs": {"time": ["weeks"]}}, "'weeks' is not known"),
        ({"specs": {"radius": ["0,05", "cm"]}}, "is not a number"),
        ({"specs": {"weight": [9000, "kg"]}}, "voidage"),
        ({"names": ["Y"]}, "column 'X' has no value"),
        ({"rows": FORWARD[2:]}, "no influent"),
        ({"Properties": None}, "not a workbook of the EPA's"),
        ({"Fouling Data": [["WaterFouling"], ["Thames"]]}, "Thames"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(tmp_path, changes, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint) as refusal:
        imported(tmp_path, **changes)
    assert "book.xlsx" in str(refusal.value)
    assert not (tmp_path / "out").exists()


def test_the_shiny_layout_with_its_own_rates_and_fouling(tmp_path):
    rows = [[*row[:3], name] for name in ("PFOA", "new one") for row in FORWARD]
    study, assumptions = imported(
        tmp_path,
        {"carbonID": None, "CarbondID": ["F400"], "radius": ["0.05", "cm"]},
        rows,
        names=("new one", "PFOA"),
        properties=[("KF", 0.003), ("dp", 0), ("Ds", 1e-10)],
        **{"Fouling Data": [["WaterFouling", "ChemicalFouling"], ["Karlsruhe", "PFAS"]]},
    )
    result = sorbeq.simulate(study)
    values = result.to_dict()["experiments"]["column"]["values"]
    assert [each["fouling_b1"] for each in values.values()] == [0.34, 0.45]
    assert values["PFOA"]["k_f"] == pytest.approx(3e-5)
    assert "Shiny app runs each alone" in assumptions
    assert any("D_s and tortuosity have no effect" in each for each in result.warnings)


def test_a_varying_influent_and_a_measured_effluent(tmp_path):
    name = '=1,2-"DCE"'
    rows = [
        ["influent", 10, 400],
        ["influent", 10, 600],
        ["influent", 50, 1.234],
        ["influent", 70, None],
    ]
    rows += [["F400", 0, 0], ["F400", 40, "<2"], ["F400", 80, 300], ["blank", 1, 7]]
    study, assumptions = imported(
        tmp_path,
        {"effluentID": ["F400"]},
        [[*each, f" {name}"] for each in rows],
        [f" {name}"],
        Kdata=None,
    )
    run = component_of(study, "column")
    assert run.solute == name
    assert run.supply.feed(86400 * np.array([0, 30, 80])) == pytest.approx(
        1e-6 * np.array([500, 250.617, 1.234])
    )
    assert run.data.values == pytest.approx([0, 2e-6, 3e-4])
    assert list(run.data.censored) == [False, True, False]
    assert all(
        each in assumptions
        for each in ("averaged", "no row at time 0", "held", "'blank'", "not interpolated")
    )
    assert study.fit.parameters == (f"{name}.K", f"{name}.exponent")


def test_an_edited_study_is_not_replaced(tmp_path):
    imported(tmp_path)
    (tmp_path / "out" / "study.toml").write_text("# mine")
    with pytest.raises(sorbeq.InputError, match="would be lost"):
        imported(tmp_path)


@needs_examples
@pytest.mark.parametrize(
    ("name", "sheet"),
    [
        ("Example_TCE", "data"),
        ("Example_TCE", "data_variable"),
        ("Example_TCE", "data_optimize"),
        ("Example_Multi", "data"),
        ("Mass_Transfer_example", "data"),
    ],
)
def test_the_epas_examples_import_and_run(name, sheet, tmp_path):
    sorbeq.import_workbook(EXAMPLES / f"{name}.xlsx", tmp_path, sheet=sheet)
    assert sorbeq.simulate(sorbeq.load(tmp_path / "study.toml")).warnings == []


@needs_examples
@pytest.mark.parametrize("sheet", ADDESIGNS)
def test_the_curves_of_addesigns(sheet, tmp_path):
    assert addesigns_error(EXAMPLES, sheet, tmp_path) < 0.01
