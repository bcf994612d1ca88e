"""Fouling by natural organic matter, as in the US EPA's PSDM, whose coefficients these are."""

import sympy as sp

from sorbeq.models.symbolic import Parameter, duration, rounded_max

age = Parameter(
    "age", "s", domain="non-negative", description="time for which the carbon has been in the water"
)


def _of_water(name: str, unit: str, typical: object, description: str) -> Parameter:
    found: Parameter = Parameter(
        f"fouling_{name}", unit, domain="real", typical=typical, description=description
    )
    return found


a1 = _of_water("a1", "", 0.6, "share of the capacity that outlasts the fast loss")
a2 = _of_water("a2", "1/s", -0.1 / duration, "slope of the slow loss")
a3 = _of_water("a3", "", 0.4, "share that is lost fast")
a4 = _of_water("a4", "1/s", -5 / duration, "rate of the fast loss")
b1 = Parameter(
    "fouling_b1",
    domain="real",
    default=1.0,
    description="the solute's factor on the water's effect",
)
b2 = Parameter("fouling_b2", domain="real", default=0.0, description="the solute's offset to it")
OF_WATER, OF_SOLUTE = (a1, a2, a3, a4), (b1, b2)


capacity_left = rounded_max(0.001, b2 + b1 * (a1 + a2 * age + a3 * sp.exp(b1 * a4 * age)))
fouled_tortuosity = rounded_max(1.0, 0.334 + 6.61e-6 / 60 * age)

CLEAN_WATER = "organic_free"
# a1, a2 in 1/min, a3, a4 in 1/min.
WATERS = {
    "rhine": (0.35, -6.15e-8, 0.65, -8.93e-5),
    "portage": (0.51, -9.21e-7, 0.49, -2.80e-5),
    "karlsruhe": (0.65, -6.71e-7, 0.35, -1.00e-4),
    "wausau": (0.83, -9.12e-7, 0.17, -2.65e-4),
    "houghton": (0.66, -1.55e-7, 0.34, -7.29e-5),
}
# b1, b2.
CLASSES = {
    "halogenated_alkanes": (1.2, -0.2),
    "halogenated_alkanes_qspr": (1.22, -0.12),
    "halogenated_alkenes": (1.0, 0.0),
    "trihalomethanes": (1.0, 0.0),
    "aromatics": (0.9, 0.1),
    "nitro_compounds": (0.75, 0.25),
    "chlorinated_hydrocarbon": (0.59, 0.41),
    "phenols": (0.65, 0.35),
    "PNAs": (0.32, 0.68),
    "pesticides": (0.0, 0.05),
    "PFAS": (0.45, 0.41),  # for one that is not listed
    "PFPrA": (0.88, 0.03),
    "PFBA": (0.82, 0.12),
    "PFPeA": (0.67, 0.19),
    "PFHxA": (0.55, 0.28),
    "PFHpA": (0.44, 0.36),
    "PFOA": (0.34, 0.44),
    "PFNA": (0.24, 0.53),
    "PFDA": (0.17, 0.61),
    "PFPrS": (0.63, 0.14),
    "PFBS": (0.68, 0.24),
    "PFPeS": (0.49, 0.35),
    "PFHxS": (0.44, 0.48),
    "PFHpS": (0.34, 0.57),
    "PFOS": (0.25, 0.66),
    "PFMOAA": (0.88, 0.055),
    "PFO2HxA": (0.63, 0.17),
    "PFO3OA": (0.43, 0.27),
    "PFO4DA": (0.25, 0.37),
    "PMPA": (0.63, 0.17),
    "GenX": (0.5, 0.34),
    "NafionBP2": (0.29, 0.63),
    "62FTS": (0.38, 0.62),
    "82FTS": (0.2, 0.79),
}
