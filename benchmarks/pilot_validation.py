"""Fit one train of the US EPA's pilot plant in New Jersey, and score the prediction of the other.

    python benchmarks/pilot_validation.py gac_long.csv [COMPOUND ...]

The measurements are those of Haupert et al. (2023), AWWA Water Science e1361,
doi:10.1002/aws2.1361, and are not distributed with sorbeq. The table has a row for each sample,
with the columns train ("preAS" or "postAS": before or after the air stripper), compound, days,
influent_ng_L and effluent_ng_L.
"""

import argparse

import pandas as pd

import sorbeq

FLOWS = {"preAS": "2.15 L/min", "postAS": "2.07 L/min"}
# The paper gives only the mesh; these are from the EPA's workbook for the same influent.
CARBON = sorbeq.Adsorbent(radius="0.0513 cm", density="0.803 g/mL")
LINEAR = sorbeq.Isotherm(type="linear", K=10, c_unit="ng/L", q_unit="ng/g")


def column(samples: pd.DataFrame, train: str) -> sorbeq.Column:
    own = samples[samples["train"] == train]
    feed, data = (
        pd.DataFrame({"time (d)": own["days"], "c (ng/L)": own[f"{place}_ng_L"]}).dropna()
        for place in ("influent", "effluent")
    )
    return sorbeq.Column(
        length="91.4 cm",
        diameter="10.2 cm",
        mass="4.07 kg",
        flow=FLOWS[train],
        feed=feed,
        data=data,
        limits=[0.25],
    )


def scored(samples: pd.DataFrame, compound: str) -> sorbeq.FitResult:
    """One compound alone, with an assumed film coefficient and no fouling."""
    own = samples[samples["compound"] == compound]
    return sorbeq.fit(
        sorbeq.Study(
            adsorbent=CARBON,
            solutes={compound: sorbeq.Solute(model="hsdm", isotherm=LINEAR, k_f="3e-5 m/s")},
            experiments={train: column(own, train) for train in FLOWS},
            fit=sorbeq.Fit(parameters=["K", "D_s"], validate=["postAS"]),
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("compounds", nargs="*")
    given = parser.parse_args()
    samples, points, within = pd.read_csv(given.table), 0, 0
    print("| Compound | RMSE, fitted | RMSE | Bias | Within the band | Service time | Warnings |")
    for compound in given.compounds or samples["compound"].unique():
        result = scored(samples, compound)
        score = result.validation.loc["postAS"]
        count = round(score["points"] * score["within_band"])
        points, within = points + int(score["points"]), within + count
        print(
            f"| {compound} | {1e9 * result.rmse:.2f} | {1e9 * score['rmse']:.2f} "
            f"| {1e9 * score['bias']:+.2f} | {count} of {score['points']:.0f} "
            f"| {score['service_time_error']:+.0%} | {len(result.warnings)} |"
        )
    print(f"{within} of {points} measurements lie within the 95% prediction band.")


if __name__ == "__main__":
    main()
