"""Time and memory as a problem grows, each size in a new process. All data are SYNTHETIC.

python benchmarks/growth.py [NAME ...]

Memory is the process's peak. Time is of the first call, with model building and the error check.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from peers import cases
from peers.with_sorbeq import study_of

import sorbeq

CASES = Path(__file__).parents[1] / "tests" / "cases"
TRUE = {"k_f": "1.5e-4 m/s", "D_s": "7.8e-12 m2/s", "k_b": "1.8e-6 1/s", "f": 0.66}


def _table(times, values):
    return pd.DataFrame({"t (s)": times, "c (kg/m3)": values})


def batches(experiments, observations):
    study, random = (
        sorbeq.load(CASES / "fit_batch_branched" / "study.toml"),
        np.random.default_rng(0),
    )
    times, first = np.geomspace(30, 2.7e5, observations), study.experiments["run1"]
    runs = {
        f"run{number}": first.replace(mass=f"{grams} g", data=None, duration="2.7e5 s")
        for number, grams in enumerate(np.linspace(0.5, 1.0, experiments))
    }
    solutes = {name: each.replace(**TRUE) for name, each in study.solutes.items()}
    for name, each in sorbeq.simulate(
        study.replace(solutes=solutes, experiments=runs)
    ).experiments.items():
        noisy = each.at(times)["concentration (kg/m3)"] + random.normal(0, 3e-4, observations)
        runs[name] = runs[name].replace(data=_table(times, noisy))
    return partial(sorbeq.fit, study.replace(experiments=runs))


def feed_points(count):
    case = cases.pfas(1) | {"feed_times": np.linspace(0, 392 * cases.DAY, count).tolist()}
    for each in case["solutes"].values():
        each["feed"] = (0.02 * np.random.default_rng(0).lognormal(0, 0.25, count)).tolist()
    return partial(sorbeq.simulate, study_of(case, {}))


def grid(radial, axial):
    fixed = {"radial_nodes": radial, "axial_elements": axial, "step_tolerance": 3e-4}
    return partial(sorbeq.simulate, study_of(cases.COLUMNS["TCE"], fixed))


def solutes(count):
    return partial(sorbeq.simulate, study_of(cases.pfas(count), {}))


def column_fit(method):
    return partial(
        sorbeq.fit, sorbeq.load(CASES / "fit_column_branched" / "study.toml"), method=method
    )


PROBLEMS = {
    "experiments": (
        "Experiments in a branched-pore fit",
        partial(batches, observations=30),
        (3, 30),
    ),
    "observations": (
        "Observations in each of three",
        partial(batches, 3),
        (30, 300, 3000, 100_000),
    ),
    "feed": ("Points of a noisy feed", feed_points, (18, 180, 1000)),
    "axial": ("Equal axial elements, TCE", partial(grid, 6), (16, 160)),
    "radial": ("Radial nodes in one polynomial, TCE", partial(grid, axial=16), (6, 60)),
    "solutes": ("Competing PFAS, varying feed", solutes, (1, 2, 5, 10, 20)),
    "form": ("Branched-pore column fit", column_fit, ("auto", "simultaneous")),
}


def measure(name, size):
    call, began = PROBLEMS[name][1](size), time.perf_counter()
    result = call()
    return (
        time.perf_counter() - began,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        result._solver.variables,
        result.warnings,
    )


if __name__ == "__main__":
    print("| What grows | Size | Seconds | MB | Unknowns |\n" + "|---" * 5 + "|")
    for name in sys.argv[1:] or PROBLEMS:
        title, _, sizes = PROBLEMS[name]
        for size in sizes:
            with ProcessPoolExecutor(1) as pool:
                seconds, megabytes, unknowns, warnings = pool.submit(measure, name, size).result()
            print(
                f"| {title if size == sizes[0] else ''} | {size} | {seconds:.2g} | "
                f"{megabytes:.0f} | {unknowns:,} |",
                *warnings,
                flush=True,
            )
