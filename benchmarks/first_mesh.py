"""The first mesh of random problems, against the least mesh that would have done.

python benchmarks/first_mesh.py [COUNT] [FIRST SEED]

Along each axis in turn, with the others kept fine, a bisection finds the least size at which the
curve is within the tolerance of the checked solution. The size is the nodes in r, the elements in
z, and in t the step tolerance to the power -1/4, to which the steps are about proportional. The
gradings stay as guessed. A ratio of guessed to needed below 1 costs a refinement, and one far
above 1 wastes work. Each problem's line gives its groups, to show which term to retune.

The ratio in t is sought only up to 4. The problems that run out of time are the hard ones, so
leaving them out flatters the guess: raise `TIME_LIMIT` before retuning.
"""

import sys
import time
from bisect import bisect_left
from dataclasses import replace

import numpy as np
from random_problems import Draw

import sorbeq
from sorbeq.models.core.progress import until
from sorbeq.models.discretisation.first_guess import first_mesh
from sorbeq.models.simulation.dynamic import solve
from sorbeq.models.simulation.refinement import gap

TIME_LIMIT = 10  # s for a problem and its search; one that takes longer is left out
STEP_FACTORS = 2 ** (np.arange(-8, 8) / 4)


def candidates(axis, guess, fine):
    """Sizes as multiples of the guess's, in rising order, each with its mesh."""
    if axis == "t":
        return [
            (each, replace(fine, step_tolerance=guess.step_tolerance / each**4))
            for each in STEP_FACTORS
        ]
    if axis == "z":
        graded = replace(fine, axial_grading=guess.axial_grading)
        return [
            (each / guess.elements, replace(graded, elements=each))
            for each in range(1, 2 * fine.elements)
        ]
    bare = replace(fine, shells=0)
    meshes = dict.fromkeys(map(bare.with_radial_nodes, range(2, fine.radial_nodes + 1)))
    return [(each.radial_nodes / guess.radial_nodes, each) for each in meshes]


def outcome(draw):
    """Whether the first mesh passed its check, and each axis's ratio of guessed to needed."""
    result = sorbeq.simulate(draw.study())
    reference = result.experiments["run"]._part.curve.solution
    case, fine = reference.case, reference.mesh_spec
    guess = first_mesh(case)

    def enough(candidate):
        try:
            return gap(solve(case, candidate[1]), reference) <= case.grid.tolerance
        except sorbeq.SolverError:
            return False

    ratios = {}
    for axis, present in (("r", guess.radial_nodes), ("z", guess.elements), ("t", True)):
        if present:
            tried = candidates(axis, guess, fine)
            # Where no smaller one will do, the largest stands for what is needed.
            ratios[axis] = 1 / tried[bisect_left(tried, True, hi=len(tried) - 1, key=enough)][0]
    return fine == guess.refined(), ratios


if __name__ == "__main__":
    count, first = (int(each) for each in [*sys.argv[1:], *["40", "1000"][len(sys.argv) - 1 :]])
    rows = []
    for seed in range(first, first + count):
        draw = Draw(seed)
        try:
            with until((time.time() + TIME_LIMIT, TIME_LIMIT)):
                passed, ratios = outcome(draw)
        except sorbeq.SolverError as error:
            print(f"seed {seed}: left out; {draw}: {error}", flush=True)
            continue
        rows.append((passed, ratios))
        said = ", ".join(f"{axis} {ratio:.2f}" for axis, ratio in ratios.items())
        print(f"seed {seed}: {'passed' if passed else 'refined'}; {said}; {draw}", flush=True)
    print(f"{sum(passed for passed, _ in rows)} of {len(rows)} first meshes passed their check")
    for axis in "rzt":
        if found := [ratios[axis] for _, ratios in rows if axis in ratios]:
            print(
                f"{axis}: enough in {sum(each >= 1 for each in found)} of {len(found)};",
                "guessed / needed (10%, median, 90%):",
                *(f"{each:.2f}" for each in np.quantile(found, [0.1, 0.5, 0.9])),
            )
