"""Like beds with their changeouts, as one case."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sorbeq.models.case import Case
from sorbeq.models.simulation import DynamicSolution


def rotated(case: Case, **changes: Any) -> Case:
    """With these fields of its `Rotation` changed."""
    rotation = replace(case.protocol.rotation, **changes)
    return replace(case, protocol=replace(case.protocol, rotation=rotation))


def train_of(
    bed: Case, beds: int, changeouts: Iterable[float] = (), *, parallel: bool = False
) -> Case:
    """`beds` like this one, in lead-lag or in `parallel`, whose oldest goes at each changeout (s).

    It is a case like any other, and one `System`. So `first_mesh`, `solve`, `checked_simulation`
    and the mass balance take it, and a `DynamicBlock` has exact derivatives through the changeouts.

    - Its values (L, u, `hold_up`) and a `MeshSpec` are those of ONE bed.
    - Its curves are of the train's outlet, which is the blend of parallel beds; see `at_outlet_of`.
      At the very time of a changeout they give the value before it.
    - All depths keep one clock, so there is no delay. `pace` stretches the changeouts' times
      and any feed table, but not the beds' ages.
    - All beds start as `bed` does. Those that come later are clean, and each fouls by its own age.
    """
    in_real_time = bed.without_data().with_models(steady_flow=False)
    return rotated(
        in_real_time, beds=beds, parallel=parallel, changeouts=tuple(map(float, changeouts))
    )


def at_outlet_of(solution: DynamicSolution, place: int | None) -> DynamicSolution:
    """The same solution, whose curves are of one bed: 0 is the lead, or oldest. None: the train."""
    case = rotated(solution.case, sampled=place)
    return DynamicSolution(replace(solution.problem, case=case), solution.trajectory)
