"""The carbon and the solutes of a study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import sympy as sp
from pydantic import BeforeValidator, ConfigDict, Field, InstanceOf, model_validator

from sorbeq.models.core import (
    InputError,
    Record,
    choices,
    located,
    one_of,
    quoted,
    units,
    unknown_key,
)
from sorbeq.models.physics import (
    AMBIENT,
    BIODEGRADATION,
    CLOSED_FORMS,
    ISOTHERMS,
    PARTICLE_MODELS,
    ClosedForm,
    IsothermModel,
    inert_level,
    inert_share,
)
from sorbeq.models.study.fouling import of_solute
from sorbeq.models.study.quantities import Density, Fraction, Length, MolarMass
from sorbeq.models.study.settings import RESERVED, Adjustable, Setting, read_setting
from sorbeq.models.symbolic import (
    Parameter,
    ParticleModel,
    R,
    c,
    eps_p,
    parameters_in,
    parse_formula,
    rho,
    unit_label,
)

MODELS = {**PARTICLE_MODELS, **CLOSED_FORMS}


def _by_name(built_in: Mapping[str, object], *others: str) -> BeforeValidator:
    def look_up(value: object) -> object:
        if isinstance(value, tuple({type(each) for each in built_in.values()})):
            return value
        if isinstance(value, str) and value in built_in:
            return built_in[value]
        raise InputError(
            f"{quoted(value)} is not known. {choices(str(value), [*built_in, *others])}"
        )

    return BeforeValidator(look_up)


class Adsorbent(Record):
    """Spherical particles. Quantities are given with units and read back in SI.

    Args:
        radius: Or `diameter`.
        density: Of a particle, its pores included.
        porosity: Of a particle; needed by models with pore liquid.
    """

    radius: Length | None = None
    diameter: Length | None = None
    density: Density = Field(description='that of a particle with its pores, such as "0.75 g/cm3"')
    porosity: Fraction | None = None

    @model_validator(mode="after")
    def _sized_once(self) -> Self:
        one_of(self, "radius", "diameter")
        return self


class Isotherm(Record):
    """An isotherm with its constants, as further keywords: bare numbers in its own units.

    Args:
        type: A built-in name, an `IsothermModel`, or "formula".
        formula: With that type, the loading as text in terms of c.
        c_unit: Of the concentration, such as "mg/L".
        q_unit: Of the loading, such as "mg/g".
    """

    model_config = ConfigDict(extra="allow")

    type: Annotated[InstanceOf[IsothermModel], _by_name(ISOTHERMS, "formula")] = Field(
        description=f"one of {', '.join(ISOTHERMS)}, formula"
    )
    formula: str | None = None
    c_unit: str = Field(description='the unit of concentration in the isotherm, such as "mg/L"')
    q_unit: str = Field(description='the unit of loading in the isotherm, such as "mg/g"')

    @model_validator(mode="before")
    @classmethod
    def _from_formula(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or (
            "formula" not in given and given.get("type") != "formula"
        ):
            return given
        if given.get("type", "formula") != "formula":
            raise InputError('a formula is an isotherm of its own. Set type = "formula".', "type")

        def symbol(name: str) -> sp.Expr:
            signed = isinstance(given.get(name), int | float) and given[name] <= 0
            return c if name == c.name else Parameter(name, domain="real" if signed else "positive")

        with located("formula"):
            loading = parse_formula(given.get("formula"), symbol)
        return {**given, "type": IsothermModel("formula", loading)}

    @model_validator(mode="after")
    def _constants_belong(self) -> Self:
        constants = _constants_of(self)
        for key in self.model_extra or {}:
            if key in ("n", "1/n") and key not in constants and "exponent" in constants:
                raise InputError(
                    "some papers write q = K c^n and others q = K c^(1/n), so n is not accepted. "
                    "Give exponent, as in q = K c^exponent.",
                    key,
                )
            if key not in constants:
                raise unknown_key(key, [*constants, *Isotherm.model_fields])
        return self


class Solute(Record):
    """A solute on the carbon, with its model's parameters as further keywords.

    Args:
        isotherm: An `Isotherm`. Most closed forms need none.
        model: A built-in name, or a `ParticleModel`. Bottles at equilibrium need none.
        molar_mass: Needed for competition, and where a concentration or loading counts moles.
        fouling: Its class in a fouling water, or a mapping of b1 and b2.
        biodegradation: At the particle's outer surface.
        non_adsorbable: A concentration, or a fraction of what is supplied.
    """

    model_config = ConfigDict(extra="allow")

    isotherm: Isotherm | None = None
    model: (
        Annotated[InstanceOf[ParticleModel] | InstanceOf[ClosedForm], _by_name(MODELS)] | None
    ) = None
    molar_mass: MolarMass | None = None
    biodegradation: Literal["first_order", "monod"] | None = None
    fouling: Annotated[dict[str, float], BeforeValidator(of_solute)] | None = None

    @model_validator(mode="after")
    def _parameters_belong(self) -> Self:
        own = _own_adjustables(self)
        constants = _constants_of(self.isotherm) if self.isotherm else {}
        for name in [
            *constants,
            *(each.name for each in (self.model.parameters if self.model else ())),
        ]:
            if name in RESERVED or (name in constants and name in own):
                raise InputError(
                    f"the name {name!r} is taken by another quantity. Rename that parameter."
                )
        for key in self.model_extra or {}:
            if key not in own:
                raise unknown_key(key, [*own, *Solute.model_fields])
        settings_of(self)
        return self


def particle_values(adsorbent: Adsorbent) -> dict[str, float]:
    values = {
        R.name: adsorbent.radius or (adsorbent.diameter or 0.0) / 2,
        rho.name: adsorbent.density,
    }
    return values | ({eps_p.name: adsorbent.porosity} if adsorbent.porosity else {})


def _constants_of(isotherm: Isotherm) -> dict[str, Adjustable]:
    return {
        each.name: Adjustable(
            each, unit_label(each.unit, isotherm.c_unit, isotherm.q_unit), bare=True
        )
        for each in isotherm.type.parameters
    }


def _own_adjustables(solute: Solute) -> dict[str, Adjustable]:
    inert = (solute.model_extra or {}).get(inert_share.name)
    parameters = [
        *(solute.model.parameters if solute.model else ()),
        *(parameters_in(BIODEGRADATION[solute.biodegradation]) if solute.biodegradation else ()),
        inert_share if isinstance(inert, int | float) else inert_level,
        *AMBIENT,
    ]
    return {each.name: Adjustable(each, each.unit) for each in parameters}


def adjustables_of(solute: Solute) -> dict[str, Adjustable]:
    return _own_adjustables(solute) | (_constants_of(solute.isotherm) if solute.isotherm else {})


def settings_of(solute: Solute) -> dict[str, Setting]:
    targets, settings = adjustables_of(solute), {}
    for table, record in (("", solute), ("isotherm", solute.isotherm)):
        for key, given in (record.model_extra or {} if record else {}).items():
            with located(table), located(key):
                settings[key] = read_setting(targets[key], given, solute.molar_mass)
    for key, target in (("c_unit", units.CONCENTRATION), ("q_unit", units.LOADING)):
        if solute.isotherm:
            with located(f"isotherm.{key}"):
                settings[key] = Setting(
                    {key: units.factor(getattr(solute.isotherm, key), target, solute.molar_mass)}
                )
    return settings
