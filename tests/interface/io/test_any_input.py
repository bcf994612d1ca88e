"""Whatever a parser is given, it gives a result or an `InputError`. The examples are seeded."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sorbeq
from sorbeq.models.core import units
from support.studies import SI, column, component_of, solute, study

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=400,
    suppress_health_check=list(HealthCheck),
)


def made_of(*pieces, most=8):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


NUMBERS = ["0", "1", "25", "1e3", "1e999", "-", ".", ",", " ", "\u0663"]
UNITS = [
    "mg",
    "L",
    "h",
    "min",
    "mol",
    "degC",
    "ppb",
    "%",
    "/",
    "(",
    ")",
    "^",
    "-1",
    "2",
    "BV",
    "C/C0",
]
HEADERS = [
    "t (h)",
    "c (mg/L)",
    "x",
    "date",
    "C/C0",
    "q (mg/g)",
    "BV",
    "sd (mg/L)",
    "unit",
    "compound",
    "flag",
    "t (h:mm)",
    "c (mM)",
    "",
]
VALUES = [
    "1",
    "2",
    "3.5",
    "0",
    "4,5",
    "1,234",
    "<1",
    "ND",
    "",
    "x",
    "U",
    "2024-01-31",
    "1/2/24",
    "1:30",
    "5 h",
    "mg/L",
    "-1",
]
cells = st.sampled_from(VALUES) | made_of(*NUMBERS, *UNITS, '"', most=3)
rows = st.lists(st.lists(cells, min_size=2, max_size=4), max_size=6)
headers = st.lists(
    st.lists(st.sampled_from(HEADERS) | made_of(*UNITS), min_size=1, max_size=4), max_size=2
)
KEYS = [
    {},
    {"unit": "mg/L", "time_unit": "h"},
    {"header_rows": [1, 2]},
    {"header_rows": []},
    {"time": 1, "concentration": 2},
    {"decimal": ","},
    {"rows": [2, 4]},
    {"where": {"A": 1}},
    {"columns": {"std_dev": 3}},
]


def run_of(path, content, keys=None):
    path.write_bytes(content)
    bed = column(
        data=sorbeq.read_table(path, **keys or {}), duration=None, detection_limit="1 ug/L"
    )
    return component_of(study(solute(), bed))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "any.csv"


@seeded
@given(st.just([HEADERS[:2]]) | headers, rows, st.sampled_from(",;\t "), st.sampled_from(KEYS))
def test_any_table(path, header, body, separator, keys):
    with suppress(sorbeq.InputError):
        data = run_of(path, "\n".join(map(separator.join, header + body)).encode(), keys).data
        assert np.isfinite([data.times, data.values]).all()
        assert (np.diff(data.times, prepend=0) >= 0).all()


@seeded
@given(
    st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"t (h),c (mg/L)\n1,"]),
    st.binary(max_size=60),
)
def test_any_bytes(path, start, rest):
    with suppress(sorbeq.InputError):
        assert len(run_of(path, start + rest).data)


@seeded
@given(
    st.lists(
        st.tuples(st.floats(1e-3, 1e4), st.floats(-1e3, 1e6, allow_subnormal=False)),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([",.", ";,", "\t,", ";.", "\t."]),
    st.sampled_from(["{:.3f}", "{!r}", "{:.4e}", "{:.0f}"]),
)
def test_numbers_are_read_exactly(path, pairs, marks, form):
    texts = sorted(
        ([form.format(each) for each in pair] for pair in [*pairs, (2e4, 1.0)]),
        key=lambda each: float(each[0]),
    )
    lines = [
        marks[0].join(each.replace(".", marks[1]) for each in row)
        for row in [["t (s)", "c (kg/m3)"], *texts]
    ]
    data = run_of(path, "\n".join(lines).encode()).data
    assert np.column_stack([data.times, data.values]).tolist() == [
        [*map(float, each)] for each in texts
    ]


@seeded
@given(made_of(*NUMBERS, *UNITS), st.sampled_from(["kg/m3", "s", "K", "m2/s", ""]))
def test_any_quantity(text, target):
    with suppress(sorbeq.InputError):
        assert math.isfinite(units.to_si(text, target, 0.1))


@seeded
@given(
    made_of(
        "c",
        "a",
        "1",
        "0",
        "9",
        ".",
        "e",
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        ")",
        "exp(",
        "ln(",
        "sqrt(",
        "__",
        "lambda",
        "[",
        "'",
        most=12,
    )
)
def test_any_formula(text):
    with suppress(sorbeq.InputError):
        isotherm = sorbeq.Isotherm(type="formula", formula=text, **SI)
        assert isotherm.type.loading.free_symbols <= {sorbeq.models.c, *isotherm.type.parameters}
