"""Fits of random, SYNTHETIC data: from no starting values, and from values 100 times off.

python benchmarks/fit_sweep.py [PROBLEMS] [FIRST SEED]

The best known optimum is the lowest of those two fits, of the fit from the true values, and of
eight scattered starts. A fit has reached it if its sum of squares is within one variance of it.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
from random_problems import Draw

import sorbeq

MODELS = ("hsdm", "psdm", "branched_pore", "ldf", "qdf", "hsdm", "pore", "branched_qdf")
POINTS, NOISE, TIME_LIMIT = 20, 0.01, 300


def measured(draw, random):
    """A column, or batches at three doses."""
    first = draw.experiment
    batches = isinstance(first, sorbeq.Batch)
    runs = (
        [first.replace(mass=f"{first.mass * each} kg") for each in (0.5, 1, 2)]
        if batches
        else [first]
    )
    times = first.duration * np.linspace(0, 1, POINTS + 1)[1:] ** (2 if batches else 1)
    found = {}
    for number, run in enumerate(runs):
        truth = sorbeq.simulate(draw.study(experiments={"run": run})).experiments["run"].at(times)
        noisy = truth["concentration (kg/m3)"] + random.normal(0, NOISE * draw.c0, POINTS)
        found[f"run{number}"] = run.replace(data=pd.DataFrame({"t (s)": times, "c (kg/m3)": noisy}))
    return found


def outcome(seed):
    draw = Draw(10_000 + seed, biot=(0.5, 200), zones=(0.5, 10), affinity=(0.3, 100), models=MODELS)
    random, rates = (
        np.random.default_rng(seed),
        [name for name, (value, _) in draw.rates.items() if value],
    )
    capacity = [next(key for key in ("q_max", "a", "K") if key in draw.isotherm)] * (seed % 3 == 0)
    rest = {"experiments": measured(draw, random), "fit": {"parameters": rates + capacity}}
    off = {name: 100.0 ** random.choice([-1, 1]) for name in rates + capacity}
    isotherm, fits, found = dict(draw.isotherm), {}, []
    for start, factors in (("true", {}), ("none", dict.fromkeys(off)), ("off", off)):
        scaled = {key: factors[key] and factors[key] * isotherm[key] for key in capacity if factors}
        draw.isotherm = {key: each for key, each in (isotherm | scaled).items() if each is not None}
        began = time.perf_counter()
        try:
            fits[start] = (
                sorbeq.fit(draw.study(factors, **rest), time_limit=TIME_LIMIT),
                time.perf_counter() - began,
            )
        except sorbeq.SolverError as error:
            found += [(seed, start, "failed", time.perf_counter() - began, f"{draw}: {error}")]
    count = POINTS * len(rest["experiments"])
    squares = {
        start: count * (result.rmse / (NOISE * draw.c0)) ** 2 for start, (result, _) in fits.items()
    }
    if squares:
        lowest = min(squares, key=squares.get)
        rise = fits[lowest][0].multistart(8, executor=ThreadPoolExecutor(1)).table["rise"].min()
        best = squares[lowest] * (1 + min(rise, 0) / (count - len(off)))
    for start, (result, seconds) in fits.items():
        said = any("may not be the best" in each for each in result.warnings)
        kind = "reached" if squares[start] < best + 1 else "said so" if said else "silent"
        found += [
            (
                seed,
                start,
                kind,
                seconds,
                f"{squares[start]:.1f} against {best:.1f}; {draw}; {list(off)}",
            )
        ]
    return [each for each in found if each[1] != "true"]


if __name__ == "__main__":
    problems, first = (int(each) for each in [*sys.argv[1:], *["60", "0"][len(sys.argv) - 1 :]])
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in (
            row for each in pool.map(outcome, range(first, first + problems)) for row in each
        ):
            rows.append(row)
            if row[2] != "reached" or row[3] > 20:
                print("seed {}, start {}: {}, {:.1f} s; {}".format(*row), flush=True)
    _, _, kinds, seconds, _ = zip(*rows, strict=True)
    print({kind: kinds.count(kind) for kind in ("reached", "said so", "silent", "failed")})
    print(
        "seconds (median, 90%, largest):",
        *(f"{each:.2g}" for each in np.quantile(seconds, [0.5, 0.9, 1])),
    )
