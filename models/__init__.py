"""The built-in models, and the vocabulary for writing your own in SymPy.

Every built-in model and isotherm is in `CATALOGUE`, under the name that a study uses.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from sorbeq.models.physics import CLOSED_FORMS as _CLOSED_FORMS
from sorbeq.models.physics import ISOTHERMS as _ISOTHERMS
from sorbeq.models.physics import PARTICLE_MODELS as _PARTICLE_MODELS
from sorbeq.models.physics import (
    IsothermModel,
    branched_pore,
    freundlich,
    hsdm,
    k_f,
    langmuir,
    linear,
    psdm,
)
from sorbeq.models.symbolic import (
    Balance,
    Field,
    Parameter,
    ParticleModel,
    R,
    T,
    c,
    c_0,
    c_eq,
    eps_p,
    grad,
    q_eq,
    rho,
)

CATALOGUE: Mapping[str, Any] = MappingProxyType({**_PARTICLE_MODELS, **_CLOSED_FORMS, **_ISOTHERMS})

__all__ = [
    "CATALOGUE",
    "Balance",
    "Field",
    "IsothermModel",
    "Parameter",
    "ParticleModel",
    "R",
    "T",
    "branched_pore",
    "c",
    "c_0",
    "c_eq",
    "eps_p",
    "freundlich",
    "grad",
    "hsdm",
    "k_f",
    "langmuir",
    "linear",
    "psdm",
    "q_eq",
    "rho",
]
