"""An experiment as a Pyomo.DAE block: discretised in r and z, and continuous in time."""

import warnings
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.dae import ContinuousSet
from pyomo.dae.misc import generate_finite_elements
from pyomo.network import Port

from sorbeq.flowsheets.pyomo.builder import Builder, scaled_variable, units_of
from sorbeq.models.assembly import Study, case_named, origin_of, require_study, require_values
from sorbeq.models.case import Case, DynamicModel, only_component
from sorbeq.models.core import InputError, located
from sorbeq.models.discretisation import Problem, first_mesh
from sorbeq.models.physics import u
from sorbeq.models.simulation import DynamicSolution, Refinement, Simulation, advising
from sorbeq.models.study import Column, section_area

_TICKS = 1e5  # in the duration; Pyomo rounds collocation points to six decimals
_SHORTEST_ELEMENT = 1e-4


def usable(case: Case) -> Case:
    model = only_component(case, "experiment").model
    if not isinstance(model, DynamicModel) or case.protocol.bottles:
        raise InputError(
            "only a batch or a column with a particle model has a Pyomo block. Use one.",
            "experiment",
        )
    if case.protocol.changes:
        raise InputError(
            "a table of flows or steps have no Pyomo block. Vary the inlet in Pyomo instead.",
            "experiment",
        )
    if model.capacity != 1:
        raise InputError(
            "fouling has no Pyomo block. Remove it, and lower the capacity.", "experiment"
        )
    require_values(case)
    return case.without_data()


def checked_solution(case: Case) -> DynamicSolution:
    """On the grid for a block. A Pyomo model has no place for warnings, so they are Python's."""
    first = first_mesh(case)
    # Its mesh in time must still do when a parameter or the inlet is changed.
    pair = Refinement(case, first if case.grid.step_tolerance else first.refined("t")).until(
        case.grid.tolerance
    )
    for text in Simulation(pair.coarse, pair.gap).warnings():
        warnings.warn(text, stacklevel=3)
    assert isinstance(pair.coarse, DynamicSolution)
    return pair.coarse


def time_points(solution: DynamicSolution) -> list[float]:
    """The ends of the solution's elements, as shares of its duration that Pyomo can tell apart."""
    points = [0.0]
    # Rounded down: an element that ended after a jump in the feed would take the wrong side of it.
    ticks = np.floor(solution.trajectory.mesh.edges / solution.case.duration * _TICKS)
    for share in (ticks / _TICKS).tolist():
        if share - points[-1] >= _SHORTEST_ELEMENT and 1 - share >= _SHORTEST_ELEMENT:
            points.append(share)
    return [*points, 1.0]


def _ports(builder: Builder, solution: DynamicSolution, area: float, connected: bool) -> None:
    block, time, case = builder.block, builder.time, solution.case
    flow, feed = case.conditions[u.name] * area, case.components[0].supply.feed
    assert feed is not None

    def fed(_: Any, share: float) -> float:
        return float(feed(np.array([share * case.duration * (1 - 1e-12)]))[0])  # before any jump

    scaled_variable(block, "area", unit="m2", size=area, initialize=area, bounds=(0, None)).fix()
    scaled_variable(block, "flow", time, unit="m3/s", size=flow, initialize=flow)
    scaled_variable(block, "feed", time, unit="kg/m3", size=case.c0, initialize=fed)
    level, speed = units_of("kg/m3"), units_of("m/s")
    builder.build(lambda share: (block.feed[share] / level, block.flow[share] / block.area / speed))
    if not connected:
        block.given_feed = pyo.Constraint(
            time, rule=lambda _, share: (block.feed[share] / level - fed(_, share)) / case.c0 == 0
        )
        scaled_variable(block, "steady_flow", unit="m3/s", size=flow, initialize=flow).fix()
        block.given_flow = pyo.Constraint(
            time, rule=lambda _, share: (block.flow[share] - block.steady_flow) / flow == 0
        )
    block.inlet = Port(initialize={"flow_vol": block.flow, "conc_mass": block.feed})
    block.outlet = Port(initialize={"flow_vol": block.flow, "conc_mass": block.concentration})


def to_pyomo(study: Study, experiment: str, *, time: Any = None, connected: bool = False) -> Any:
    """Make a Pyomo.DAE model of an experiment, for you to discretise in time.

    It has no degrees of freedom, and its variables start at the values of a simulation.

    Parameters
    ----------
    study : Study
        From `load`, or built in Python.
    experiment : str
        The name of a batch or a column.
    time : pyomo.dae.ContinuousSet, optional
        A flowsheet's, from 0 to 1 and not yet discretised, to use in place of `t`. It gains the
        points that the experiment needs.
    connected : bool, default False
        Whether the inlet is left free for an Arc, and not held at the study's feed.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Time is `t`, from 0 to 1, in units of the variable `duration` (s). `concentration[t]` is
        that of the vessel or the outlet (kg/m3), and `parameters` holds the model's constants as
        fixed variables, in SI. A column also has `feed[t]` (kg/m3), `flow[t]` (m3/s) and `area`
        (m2), and the ports `inlet` and `outlet`.

    Raises
    ------
    InputError
        There is no block for this kind of experiment, or `time` cannot be used.
    SolverError
        The experiment could not be simulated.

    Examples
    --------
    >>> import sorbeq
    >>> import pyomo.environ as pyo
    >>> from sorbeq.flowsheets import to_pyomo
    >>> m = to_pyomo(sorbeq.load("examples/starter/study.toml"), "jar")
    >>> pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=len(m.t) - 1, ncp=3)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("sorbeq.ipopt").solve(m))
    >>> round(1000 * pyo.value(m.concentration[1]))  # mg/L at the end
    34
    """
    require_study(study)
    with located(file=origin_of(study).file):
        case = usable(case_named(study, experiment))
        if time is not None and not (
            isinstance(time, ContinuousSet)
            and time.bounds() == (0, 1)
            and not time.get_discretization_info()
        ):
            raise InputError(
                "it must be a ContinuousSet from 0 to 1 that is not yet discretised.", "time"
            )
        with advising(
            "Check it with sorbeq.simulate.", f"experiment {experiment!r} could not be simulated"
        ):
            solution = checked_solution(case)

        model = pyo.ConcreteModel(experiment)
        if time is None:
            model.t = time = ContinuousSet(bounds=(0, 1))
        for point in time_points(solution):
            if min(abs(point - known) for known in time) >= _SHORTEST_ELEMENT:
                time.add(point)
        generate_finite_elements(time, len(time))  # or Pyomo would not take them as elements
        # In a flowsheet the flow may vary, so every depth keeps the one clock.
        in_real_time = case.with_models(steady_flow=False)
        builder = Builder(
            model,
            DynamicSolution(Problem(in_real_time, solution.mesh_spec), solution.trajectory),
            time,
        )
        builder.follow(solution)

        def first(_: Any, share: float) -> float:
            return float(solution.curves[0].concentration(np.array([share * case.duration]))[0])

        scaled_variable(model, "concentration", time, unit="kg/m3", size=case.c0, initialize=first)
        column = study.experiments[experiment]
        if isinstance(column, Column):
            _ports(builder, solution, section_area(column), connected)
        else:
            builder.build(None)
        level = case.c0 * units_of("kg/m3")
        model.measured = pyo.Constraint(
            time, rule=lambda _, share: model.concentration[share] / level == builder.outlet(share)
        )
    return model
