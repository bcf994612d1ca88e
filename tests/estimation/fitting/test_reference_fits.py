import json

import numpy as np
import pytest

import sorbeq
from sorbeq.models.numerics.nlp import ipopt
from support.studies import CASES, SHARED


def check(folder, **changes):
    declared = sorbeq.load(folder / "study.toml")
    result = sorbeq.fit(declared.replace(fit=declared.fit.replace(**changes)))
    expected = json.loads((folder / "expected.json").read_text())
    for name, reference in expected["parameters"].items():
        found = result.parameters.loc[name]
        assert abs(found["value"] - reference["value"]) < 0.2 * reference["std_error"]
        assert found["std_error"] / reference["std_error"] == pytest.approx(1, abs=0.15)
        assert found["identifiable"]
        assert 0 < found["lower"] < found["value"] < found["upper"]
    assert result.rmse * 1000 == pytest.approx(expected["rmse_mg_per_L"], rel=0.01)
    return result


@pytest.mark.parametrize("case", ["fit_batch_branched", "fit_batch_psdm"])
def test_batch_fits(case):
    result = check(CASES / case)
    assert (result.method, result.warnings) == ("simultaneous", [])
    assert result.to_dict()["solver"]["variables"] > 1000


def test_column_fit():
    result = check(CASES / "fit_column_branched")
    assert (result.method, result.warnings) == ("condensed", [])


def test_measured_pilot_column():
    folder = SHARED / "cases" / "fit_pilot_pfoa"
    if not folder.exists():
        pytest.skip("the US EPA's pilot data are not distributed with sorbeq")
    result = check(folder, covariance="gauss_newton")
    assert result.parameters.loc["K", "unit"] == "(ng/g)/(ng/L)"
    assert any(
        "D_s: the data do not exclude a value 100 times smaller" in each for each in result.warnings
    )


def test_both_forms_and_both_back_ends_agree():
    pytest.importorskip("cyipopt", reason="there is no cyipopt wheel for this platform")
    declared = sorbeq.load(CASES / "fit_batch_branched" / "study.toml")
    tables = []
    for backend in ("cyipopt", "casadi"):
        for method in ("simultaneous", "condensed"):
            result = sorbeq.fit(declared, method=method, backend=backend)
            assert (result.method, result.to_dict()["solver"]["backend"]) == (method, backend)
            tables.append(result.parameters[["value", "std_error"]].to_numpy())
    np.testing.assert_allclose(tables[1:], tables[:1] * 3, rtol=1e-5)


def test_casadi_stands_in_where_cyipopt_is_absent(monkeypatch):
    monkeypatch.setattr(ipopt, "_cyipopt", lambda: None)
    declared = sorbeq.load(CASES / "fit_batch_psdm" / "study.toml")
    assert sorbeq.fit(declared).to_dict()["solver"]["backend"] == "casadi"
    with pytest.raises(sorbeq.InputError, match="cyipopt is not installed"):
        sorbeq.fit(declared, backend="cyipopt")
