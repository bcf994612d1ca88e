"""Designs and sweeps for competing solutes, confirmed by simulations of their own."""

import pytest

import sorbeq
from support.mixtures import STRONG, WEAK, mixed, supplied
from support.studies import SI, batch, column, measured, solute

PAIR, SERVICE = {"a": WEAK, "b": STRONG}, 1e5
BED = column(feed=supplied(PAIR))


def designed(limit, **more):
    options = {
        "limit": limit,
        "minimize": "length",
        "service_time": f"{SERVICE} s",
        "vary": {"length": ["1 cm", "3 m"]},
    }
    result = sorbeq.design(mixed(PAIR, BED, design=options | more))
    again = mixed(PAIR, BED.replace(length=f"{result.design.loc['length', 'value']} m"))
    return result, sorbeq.simulate(again).experiments["run"]


@pytest.mark.parametrize(
    ("limit", "governing", "name", "level"),
    [
        ({"a": "10 mg/L", "b": "4 mg/L"}, "limit.a", "a", "10 mg/L"),
        ({"a": "200 mg/L", "b": "4 mg/L"}, "limit.b", "b", "4 mg/L"),
        (0.1, "limit.a", "a", 0.1),
    ],
)
def test_the_first_limit_to_be_reached_sizes_the_bed(limit, governing, name, level):
    result, bed = designed(limit)
    assert bed.solutes[name].service_time(level) == pytest.approx(SERVICE, rel=4e-3)
    assert list(result.constraints.query("active").index) == [governing, "service_time"]


@pytest.mark.parametrize("key", ["sum", "a + b"])
def test_a_limit_on_the_sum(key):
    bed = designed({key: "125 mg/L"})[1]
    assert bed.sum_service_time("125 mg/L") == pytest.approx(SERVICE, rel=4e-3)
    assert (bed.at(SERVICE)["concentration (kg/m3)"] > 5e-3).all()


def test_two_limits_that_are_reached_together():
    level = designed({"b": "4 mg/L"})[1].at(SERVICE)["concentration (kg/m3)"].sum()
    result, bed = designed({"b": "4 mg/L", "sum": f"{level} kg/m3"})
    assert min(
        bed.sum_service_time(f"{level} kg/m3"), bed.solutes["b"].service_time("4 mg/L")
    ) == pytest.approx(SERVICE, rel=0.01)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("limit", "complaint"), [({"z": 0.1}, "not in this water"), ({"a": "1 g/L"}, "already meets")]
)
def test_a_limit_that_means_nothing_is_refused(limit, complaint):
    with pytest.raises(sorbeq.InputError, match=complaint):
        designed(limit)


def test_a_sweep_has_rows_for_each_solute():
    bed = BED.replace(limits={"a": [0.1], "b": ["4 mg/L"]})
    table = sorbeq.sweep(mixed(PAIR, bed, sweep={"vary": {"length": ["10 cm"]}})).table
    solutes = sorbeq.simulate(mixed(PAIR, bed)).experiments["run"].solutes
    assert list(table["solute"]) == ["a", "b"]
    assert list(table["service time (s)"]) == pytest.approx(
        [each.service_time(0.1) for each in solutes.values()], rel=3e-3
    )


def test_a_margin_is_for_the_least_reliable_limit_and_not_the_first():
    """Solute a ends the service at the fitted values, but only b's capacity is uncertain."""
    jar = measured(solute("ldf", sorbeq.Isotherm(**WEAK, **SI)), batch(), [1e3, 1e4, 1e5], noise=0)
    jar = jar.replace(initial={"b": "0.1 kg/m3"}, std_dev="5 mg/L")
    options = {"minimize": "length", "service_time": "5e4 s", "vary": {"length": ["1 cm", "3 m"]}}
    bed = column(feed=supplied("ab", b=0.09))
    declared = mixed({"a": WEAK, "b": WEAK}, bed, "ldf", competition="none")
    declared = declared.replace(
        experiments={"run": bed, "jar": jar}, fit={"parameters": ["b.K"], "errors": "known"}
    )
    fit = sorbeq.fit(declared)
    both, alone = (
        sorbeq.design(
            declared.replace(design=options | {"limit": limit, "probability": 0.975}), fit=fit
        ).margin
        for limit in ("5 mg/L", {"b": "5 mg/L"})
    )
    assert alone["without"] < 0.98 * both["without"] < 0.96 * alone["with"]
    assert both["with"] == pytest.approx(alone["with"], rel=3e-3)
