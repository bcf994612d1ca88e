"""Grids, the integrator and IPOPT. Nothing here knows of adsorption."""
