"""CADET's general rate model, in this process and by finite volumes.

Its discontinuous Galerkin form failed on this isotherm with every setting that was tried, and
fast kinetic binding in place of equilibrium was far less accurate.
"""

import numpy as np
from cadet import Cadet


def _bed(unit, case, solute, factor, trace):
    solid = 1 - case["porosity"]
    unit.unit_type, unit.ncomp, unit.npartype = "GENERAL_RATE_MODEL", 1, 1
    unit.col_length, unit.cross_section_area = case["length"], 1.0
    unit.col_porosity, unit.col_dispersion = 1 - case["bed_density"] / case["density"], 0.0
    unit.par_radius, unit.par_porosity = case["radius"], case["porosity"]
    unit.film_diffusion = [factor * solute["k_f"]]
    unit.par_diffusion, unit.par_surfdiffusion = [solute["D_p"]], [solute["D_s"]]
    unit.nbound = [1]
    # Concentrations are in units of the feed, and loadings are per volume of solid.
    capacity = case["density"] * solute["K"] * solute["feed"][0] ** (solute["exponent"] - 1) / solid
    # A trace at the start keeps it off the isotherm's vertical tangent.
    unit.init_c, unit.init_q = [trace], [capacity * trace ** solute["exponent"]]
    unit.adsorption_model = "FREUNDLICH_LDF"
    unit.adsorption.fldf_kf, unit.adsorption.fldf_n = [capacity], [1 / solute["exponent"]]


def _grid(grid, setting):
    grid.use_analytic_jacobian, grid.par_disc_type, grid.nbound = (1, setting["shells"], [1])
    grid.spatial_method, grid.ncol, grid.npar = "FV", setting["axial"], setting["radial"]
    grid.reconstruction = "WENO"
    grid.weno.boundary_model, grid.weno.weno_eps, grid.weno.weno_order = 0, 1e-10, 3
    grid.gs_type, grid.max_krylov, grid.max_restarts, grid.schur_safety = 1, 0, 10, 1e-8


def _declare(root, case, setting, factor):
    (solute,) = case["solutes"].values()
    model = root.model
    model.nunits = 3
    model.unit_001.update(unit_type="INLET", ncomp=1, inlet_type="PIECEWISE_CUBIC_POLY")
    model.unit_001.sec_000.const_coeff = [1.0]
    _bed(model.unit_000, case, solute, factor, setting["trace"])
    model.unit_000.adsorption.is_kinetic = False
    model.unit_000.adsorption.fldf_kkin = [1.0]
    _grid(model.unit_000.discretization, setting)
    model.unit_002.update(unit_type="OUTLET", ncomp=1)
    model.connections.nswitches, model.connections.switch_000.section = 1, 0
    model.connections.switch_000.connections = [
        1,
        0,
        -1,
        -1,
        case["velocity"],
        0,
        2,
        -1,
        -1,
        case["velocity"],
    ]
    model.solver.update(gs_type=1, max_krylov=0, max_restarts=10, schur_safety=1e-8)
    root.solver.sections.update(
        nsec=1, section_times=[0.0, case["times"][-1]], section_continuity=[]
    )
    root.solver.update(user_solution_times=case["times"], nthreads=1)
    root.solver.time_integrator.update(
        abstol=setting["tolerance"],
        reltol=setting["tolerance"],
        algtol=1e-10,
        init_step_size=1e-6,
        max_steps=100_000,
    )
    root["return"].update(split_components_data=0, split_ports_data=0, write_solution_times=1)
    root["return"].unit_000.write_solution_outlet = 1


def prepare(case, setting):
    simulation = Cadet(use_dll=True)

    def simulate(factor):
        simulation.root.clear()
        _declare(simulation.root.input, case, setting, factor)
        status = simulation.run_simulation()
        if status.return_code:
            raise RuntimeError(status.error_message or status.log)
        return np.ravel(simulation.root.output.solution.unit_000.solution_outlet)

    return simulate
