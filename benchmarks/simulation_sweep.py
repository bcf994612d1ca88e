"""Random problems with default settings, each against a much finer solution.

python benchmarks/simulation_sweep.py [COUNT] [FIRST SEED]

The finer one has twice the nodes in r and in z and half the steps' length, or for the largest
solutions 1.5 times the nodes. The curves are compared at 2,000 times.
"""

import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from random_problems import Draw

import sorbeq
from sorbeq.models.numerics.dae import integrator
from sorbeq.models.simulation.dynamic import solve

ALLOWED, TIME_LIMIT = 2e-3, 180
_LARGE = 5_000_000  # unknowns
_OF_THE_INPUT = "read as a step|Check (it and )?its unit"  # no excuse for a wrong curve


def outcome(seed):
    draw, began = Draw(seed), time.perf_counter()
    try:
        result = sorbeq.simulate(draw.study(), time_limit=TIME_LIMIT)
    except sorbeq.SolverError as error:
        return seed, "failed", time.perf_counter() - began, np.nan, f"{draw}: {error}"
    seconds, solution = time.perf_counter() - began, result.experiments["run"]._part.curve.solution
    warnings = [text for text in result.warnings if not re.search(_OF_THE_INPUT, text)]
    if warnings:
        return seed, "warned", seconds, np.nan, f"{draw}: {warnings[0]}"
    grid, run = solution.mesh_spec, solution.case
    factor = 2 if solution.size < _LARGE else 1.5
    finer = replace(
        grid.refined("z"),
        elements=round(factor * grid.elements),
        step_tolerance=grid.step_tolerance / factor**4,
    )
    try:
        with patch.object(integrator, "_LARGEST_TRAJECTORY", 500_000_000):
            reference = solve(run, finer.with_radial_nodes(round(factor * grid.radial_nodes)))
    except sorbeq.SolverError as error:
        return seed, "unchecked", seconds, np.nan, f"{draw}: {error}"
    times = np.linspace(0, 1, 2001)[1:] ** (1 if run.contactor.is_bed else 2) * run.duration
    error = (
        np.abs(
            solution.curves[0].concentration(times) - reference.curves[0].concentration(times)
        ).max()
        / run.c0
    )
    return seed, "good" if error <= ALLOWED else "wrong", seconds, error, f"{draw}"


if __name__ == "__main__":
    count, first = (int(each) for each in [*sys.argv[1:], *["300", "0"][len(sys.argv) - 1 :]])
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(outcome, range(first, first + count)):
            rows.append(row)
            if row[1] != "good" or row[2] > 10:
                print("seed {}: {}, {:.1f} s, error {:.1e}; {}".format(*row), flush=True)
    _, kinds, seconds, errors, _ = zip(*rows, strict=True)
    print({kind: kinds.count(kind) for kind in ("good", "warned", "failed", "wrong", "unchecked")})
    for name, values in (("error", errors), ("seconds", seconds)):
        print(
            name,
            "(median, 90%, largest):",
            *(f"{each:.2g}" for each in np.nanquantile(values, [0.5, 0.9, 1])),
        )
