"""Random valid studies: each must end in a result, an InputError or a SolverError.

python benchmarks/study_sweep.py [COUNT] [FIRST SEED] [SECONDS FOR EACH]

Seeds are drawn until COUNT studies have passed validation. A RuntimeWarning counts as a traceback.
"""

import json
import sys
import time
import traceback
import warnings
from collections import Counter
from itertools import count

from random_studies import RandomStudy

import sorbeq


def ending(study, time_limit):
    """How it ends, and with what words. Any other exception is a fault, and is not caught."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            result = study.run(time_limit)
            json.dumps(result.to_dict(), allow_nan=False)
            text = result.summary()
    except (sorbeq.InputError, sorbeq.SolverError) as error:
        kind = "time limit" if "time limit" in str(error) else type(error).__name__
        return kind if study.validated else "not drawn", str(error)
    return "left open" if "not identifiable" in text else "result", text


if __name__ == "__main__":
    given = sys.argv[1:]
    wanted, first, seconds = map(int, [*given, *["1000", "0", "2"][len(given) :]])
    endings, skipped = Counter(), 0
    for seed in count(first):
        study = RandomStudy(seed)
        try:
            kind, words = ending(study, seconds)
        except Exception:  # what the sweep is looking for
            kind, words = "traceback", traceback.format_exc(limit=-4)
        if kind not in ("result", "left open"):
            print(f"seed {seed}: {kind}; {study}: {words}", flush=True)
        if kind == "not drawn":
            skipped += 1
        else:
            endings[study.verb, kind] += 1
        if endings.total() == wanted:
            break
    for (verb, kind), number in sorted(endings.items()):
        print(f"{verb}, {kind}: {number}")
    print(f"{skipped} more were not drawn; {time.process_time():.0f} s of CPU")
    sys.exit(any(kind == "traceback" for _, kind in endings))
