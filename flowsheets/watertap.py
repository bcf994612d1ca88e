"""A WaterTAP unit with the rigorous column inside it. It needs the extra `watertap`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import (
    ControlVolume0DBlock,
    MaterialBalanceType,
    MomentumBalanceType,
    UnitModelBlockData,
    declare_process_block_class,
    useDefault,
)
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.exceptions import InitializationError
from pyomo.common.config import ConfigValue
from pyomo.dae import ContinuousSet
from watertap.core import InitializationMixin
from watertap.costing.unit_models.gac import cost_gac

from sorbeq.flowsheets.pyomo import (
    Builder,
    checked_solution,
    scaled_variable,
    time_points,
    units_of,
    usable,
)
from sorbeq.flowsheets.trains import (
    Criterion,
    Limit,
    column_named,
    first_horizon,
    long_enough,
    steady_bed,
)
from sorbeq.models.assembly import require_study
from sorbeq.models.case import Case
from sorbeq.models.core import InputError
from sorbeq.models.discretisation import Problem
from sorbeq.models.numerics.dae import constant
from sorbeq.models.numerics.grids import STAGES, WEIGHTS
from sorbeq.models.physics import L, eps, u
from sorbeq.models.simulation import DynamicSolution, checked_simulation, solved

__all__ = ["Adsorber"]  # noqa: F822 (the decorator below declares it)

_SOLVER = "sorbeq.ipopt"


@declare_process_block_class("Adsorber")
class _AdsorberData(InitializationMixin, UnitModelBlockData):  # type: ignore[misc]
    """A WaterTAP unit: a bed at its averages over one cycle, from fresh carbon to replacement.

    Its ports are `inlet`, `outlet` (the mean effluent) and `adsorbed` (what leaves on the spent
    carbon). It has three degrees of freedom, which start fixed at the study's values: `bed_length`
    (m), `velocity_sup` (m/s) and `conc_ratio_replace`, the effluent over the feed at which the
    carbon is replaced. The bed's area follows from the inlet's flow.

    Other Parameters
    ----------------
    property_package : MCASParameterBlock
        WaterTAP's multi-component aqueous solution, with the study's solute under the same name.
    property_package_args : dict, optional
        Arguments for its state blocks.
    study : Study
        From `sorbeq.load`, or built in Python.
    experiment : str, optional
        The name of its column, if it has several. The first of that column's `limits` is the one at
        which the carbon is replaced.

    Raises
    ------
    InputError
        The package lacks the solute, or the column has no limit below its feed.

    Examples
    --------
    >>> import sorbeq
    >>> import pyomo.environ as pyo
    >>> from idaes.core import FlowsheetBlock
    >>> from watertap.property_models.multicomp_aq_sol_prop_pack import MCASParameterBlock
    >>> from sorbeq.flowsheets.watertap import Adsorber
    >>> study = sorbeq.load("examples/design/study.toml")
    >>> study = study.replace(experiments={"bed": study.experiments["bed"].replace(length="10 cm")})
    >>> m = pyo.ConcreteModel()
    >>> m.fs = FlowsheetBlock(dynamic=False)
    >>> m.fs.water = MCASParameterBlock(
    ...     solute_list=["phenol"], mw_data={"phenol": 0.094}, ignore_neutral_charge=True
    ... )
    >>> m.fs.gac = Adsorber(property_package=m.fs.water, study=study, experiment="bed")
    >>> round(pyo.value(m.fs.gac.ebct))  # the empty-bed contact time, s
    28
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare(
        "property_package", ConfigValue(useDefault, is_physical_parameter_block, "An MCAS package")
    )
    CONFIG.declare("property_package_args", ConfigValue({}, dict, "Arguments for its state blocks"))
    CONFIG.declare(
        "study", ConfigValue(None, None, "A sorbeq Study, whose solute is named as in the package")
    )
    CONFIG.declare(
        "experiment",
        ConfigValue(None, None, "Its column; the first of its limits is that of replacement"),
    )

    def build(self) -> None:
        super().build()
        require_study(self.config.study)
        case = column_named(self.config.study, self.config.experiment, "experiment")
        self._case = usable(steady_bed(case, "experiment"))
        (component,) = self._case.components
        if component.solute not in self.config.property_package.solute_set:
            raise InputError(
                f"the property package has no solute {component.solute!r}. Name it alike in both.",
                "study",
            )
        if not (component.limits and component.limits[0] < component.c0):
            raise InputError(
                "the first of the column's limits must be below its feed. Give one.", "experiment"
            )
        self._solute = component
        self._add_streams()
        self._add_bed()
        self._add_averages()

    def _add_streams(self) -> None:
        package, arguments = self.config.property_package, self.config.property_package_args
        self.process_flow = flow = ControlVolume0DBlock(
            dynamic=False,
            has_holdup=False,
            property_package=package,
            property_package_args=arguments,
        )
        flow.add_state_blocks(has_phase_equilibrium=False)
        flow.add_material_balances(
            balance_type=MaterialBalanceType.useDefault, has_mass_transfer=True
        )
        flow.add_momentum_balances(
            balance_type=MomentumBalanceType.pressureTotal, has_pressure_change=False
        )
        self.gac_removed = package.build_state_block(
            self.flowsheet().time, defined_state=False, has_phase_equilibrium=False, **arguments
        )
        self.add_inlet_port(name="inlet", block=flow)
        self.add_outlet_port(name="outlet", block=flow)
        self.add_outlet_port(name="adsorbed", block=self.gac_removed)
        inlet, others = flow.properties_in[0], (flow.properties_out[0], self.gac_removed[0])
        self.isothermal = pyo.Constraint(
            [0, 1], rule=lambda _, i: others[i].temperature == inlet.temperature
        )
        self.isobaric = pyo.Constraint(expr=others[1].pressure / 1e5 == inlet.pressure / 1e5)
        for name in package.component_list:
            if name != self._solute.solute:
                flow.mass_transfer_term[0, "Liq", name].fix(0)
                others[1].get_material_flow_terms("Liq", name).fix(0)

    def _cycle(self, case: Case, ratio: float, on_grid: bool) -> DynamicSolution:
        """The bed up to its replacement, on a checked grid or on the unit's own."""
        criterion = Criterion.at(ratio * case.c0)

        def solve(each: Case) -> DynamicSolution:
            return solved(Problem(each, self._builder.problem.mesh_spec))

        solution, time = long_enough(
            first_horizon(case), solve if on_grid else checked_solution, criterion.time
        )
        assert isinstance(solution, DynamicSolution)
        return solved(Problem(case.lasting(time - solution.problem.delay), solution.mesh_spec))

    def _add_bed(self) -> None:
        component, inlet = self._solute, self.process_flow.properties_in[0]
        ratio = component.limits[0] / component.c0
        solution = self._cycle(self._case, ratio, on_grid=False)
        velocity = scaled_variable(
            self,
            "velocity_sup",
            unit="m/s",
            size=component.values[u.name],
            initialize=component.values[u.name],
            bounds=(0, None),
        )
        self.conc_ratio_replace = pyo.Var(initialize=ratio, bounds=(0, 1))
        self.bed = bed = pyo.Block(concrete=True)
        bed.t = ContinuousSet(initialize=time_points(solution))
        self._feed = inlet.conc_mass_phase_comp["Liq", component.solute]
        self._builder = Builder(bed, solution, bed.t)
        self._builder.build(lambda _: (self._feed / units_of("kg/m3"), velocity / units_of("m/s")))
        pyo.TransformationFactory("dae.collocation").apply_to(
            bed, wrt=bed.t, nfe=len(bed.t) - 1, ncp=STAGES
        )
        bed.duration.unfix()
        velocity.fix()
        self.conc_ratio_replace.fix()

    def _add_averages(self) -> None:
        component, bed, builder = self._solute, self.bed, self._builder
        inlet = self.process_flow.properties_in[0]
        length = self.bed_length
        voidage = bed.parameters.component(eps.name)
        self.ebct = pyo.Expression(expr=length / self.velocity_sup)
        self.operational_time = pyo.Expression(
            expr=bed.duration + (voidage * self.ebct if builder.problem.delayed else 0)
        )
        self.bed_area = pyo.Expression(expr=inlet.flow_vol_phase["Liq"] / self.velocity_sup)
        self.bed_volume = pyo.Expression(expr=self.bed_area * length)
        self.bed_mass_gac = pyo.Expression(
            expr=self.bed_volume * (1 - voidage) * bed.parameters.rho
        )
        self.gac_usage_rate = pyo.Expression(expr=self.bed_mass_gac / self.operational_time)
        self.bed_volumes_treated = pyo.Expression(expr=self.operational_time / self.ebct)

        share, times = self._feed / (component.c0 * units_of("kg/m3")), list(bed.t)
        weights = np.outer(np.diff(times[::STAGES]), WEIGHTS).ravel().tolist()
        mean = sum(
            weight * builder.outlet(time) for weight, time in zip(weights, times[1:], strict=True)
        )
        self.conc_ratio_avg = pyo.Var(initialize=pyo.value(mean))
        self.replacement = pyo.Constraint(expr=builder.outlet(1) == self.conc_ratio_replace * share)
        self.average = pyo.Constraint(
            expr=self.conc_ratio_avg * share == mean * bed.duration / self.operational_time
        )
        fed, spent = (
            state.get_material_flow_terms("Liq", component.solute)
            for state in (inlet, self.gac_removed[0])
        )
        self.removal = pyo.Constraint(expr=spent == (1 - self.conc_ratio_avg) * fed)
        self.transfer = pyo.Constraint(
            expr=self.process_flow.mass_transfer_term[0, "Liq", component.solute] == -spent
        )

    def _present_case(self) -> Case:
        feed = pyo.value(self._feed)
        values = {
            variable.local_name: variable.value
            for variable in self.bed.parameters.component_objects(pyo.Var)
        }
        fed = replace(self._solute, supply=replace(self._solute.supply, feed=constant(feed)))
        return replace(self._case, components=(fed,)).with_values(
            values | {u.name: self.velocity_sup.value}
        )

    def _scale_streams(self) -> None:
        """A trace solute's flows are far below a solver's tolerance unless they are scaled."""
        flow, solute = self.process_flow, self._solute.solute
        factor = 1 / pyo.value(flow.properties_in[0].get_material_flow_terms("Liq", solute))
        states = (flow.properties_in[0], flow.properties_out[0], self.gac_removed[0])
        parts = [self.removal, self.transfer, flow.mass_transfer_term[0, "Liq", solute]]
        parts += [state.get_material_flow_terms("Liq", solute) for state in states]
        parts += [
            balance for index, balance in flow.material_balances.items() if index[-1] == solute
        ]
        self.scaling_factor.update(
            [(part, factor) for part in parts] + [(self._feed, 1 / pyo.value(self._feed))]
        )

    def initialize_build(
        self, state_args: Any = None, outlvl: int = 0, solver: str | None = None, optarg: Any = None
    ) -> None:
        """Simulate the bed as it is now specified, and solve the unit from there."""
        how = {"outlvl": outlvl, "solver": solver or _SOLVER, "optarg": optarg}
        flags = self.process_flow.initialize(state_args=state_args, **how)
        try:
            solution = self._cycle(
                self._present_case().with_scales_of(self._case),
                self.conc_ratio_replace.value * pyo.value(self._feed) / self._solute.c0,
                on_grid=True,
            )
            self._builder.restart(solution)
            if not self.bed.duration.fixed:
                self.bed.duration.set_value(solution.case.duration)
            fed = pyo.value(
                self.process_flow.properties_in[0].get_material_flow_terms(
                    "Liq", self._solute.solute
                )
            )
            self.gac_removed[0].get_material_flow_terms("Liq", self._solute.solute).set_value(fed)
            self.process_flow.mass_transfer_term[0, "Liq", self._solute.solute].set_value(-fed)
            self._scale_streams()
            results = pyo.SolverFactory(how["solver"]).solve(self, options=optarg or {})
        finally:
            self.process_flow.release_state(flags, outlvl=outlvl)
        if not pyo.check_optimal_termination(results):
            raise InitializationError(
                f"{self.name} could not be initialised ({results.solver.message}). Give the "
                "study values nearer to the flowsheet's."
            )

    def grid_error(self) -> float:
        """How far the outlet at replacement is from a fresh, checked simulation's, over the feed.

        The unit's grid suits the study's bed. Ask this after a solve that has moved far from it.

        Returns
        -------
        float
            The larger difference, of `conc_ratio_replace` and of `conc_ratio_avg`.
        """
        feed, time = pyo.value(self._feed), pyo.value(self.operational_time)
        case = self._present_case().mapped(lambda own: own.fed(constant(feed), feed)).lasting(time)
        solution = checked_simulation(case).solution
        ours = self.conc_ratio_replace.value, self.conc_ratio_avg.value
        theirs = [
            float(Criterion((Limit(feed),), averaged).readings(solution, time)[0])
            for averaged in (False, True)
        ]
        return float(np.abs(np.subtract(ours, theirs)).max())

    def _get_performance_contents(self, time_point: int = 0) -> dict[str, Any]:
        variables = ("velocity_sup", "conc_ratio_replace", "conc_ratio_avg")
        figures = (
            "ebct",
            "operational_time",
            "bed_volume",
            "bed_mass_gac",
            "gac_usage_rate",
            "bed_volumes_treated",
        )
        return {
            "vars": {"bed_length": self.bed_length}
            | {name: getattr(self, name) for name in variables},
            "exprs": {name: getattr(self, name) for name in figures},
        }

    @property
    def bed_length(self) -> Any:
        return self.bed.parameters.component(L.name)

    @property
    def default_costing_method(self) -> Any:
        return cost_gac


# IDAES gives the class that it declares a docstring of its own.
globals()["Adsorber"].__doc__ = _AdsorberData.__doc__
