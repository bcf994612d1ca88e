"""The carbon and the solutes of a study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import sympy as sp
from pydantic import BeforeValidator, ConfigDict, Field, InstanceOf, model_validator

from sorbeq.models import _units
from sorbeq.models._closed_forms import CLOSED_FORMS, ClosedForm
from sorbeq.models._correlations import AMBIENT
from sorbeq.models._errors import InputError, choices, located, quoted
from sorbeq.models._formula import parse_formula
from sorbeq.models._isotherms import ISOTHERMS, IsothermModel
from sorbeq.models._model import inert_level, inert_share
from sorbeq.models._particle_model import ParticleModel
from sorbeq.models._particles import BIODEGRADATION, PARTICLE_MODELS
from sorbeq.models._run import Adjustable
from sorbeq.models._symbols import Parameter, R, c, eps_p, parameters_in, rho, unit_label
from sorbeq.models.study._fouling import of_solute
from sorbeq.models.study._record import (
    Density,
    Fraction,
    Length,
    MolarMass,
    Record,
    one_of,
    unknown_key,
)
from sorbeq.models.study._settings import RESERVED, Setting, read_setting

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

    def _values(self) -> dict[str, float]:
        values = {R.name: self.radius or (self.diameter or 0.0) / 2, rho.name: self.density}
        return values | ({eps_p.name: self.porosity} if self.porosity else {})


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
        constants = self._targets()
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

    def _targets(self) -> dict[str, Adjustable]:
        return {
            each.name: Adjustable(each, unit_label(each.unit, self.c_unit, self.q_unit), bare=True)
            for each in self.type.parameters
        }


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
        own = self._own_targets()
        constants = self.isotherm._targets() if self.isotherm else {}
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
        self._settings()
        return self

    def _own_targets(self) -> dict[str, Adjustable]:
        inert = (self.model_extra or {}).get(inert_share.name)
        parameters = [
            *(self.model.parameters if self.model else ()),
            *(parameters_in(BIODEGRADATION[self.biodegradation]) if self.biodegradation else ()),
            inert_share if isinstance(inert, int | float) else inert_level,
            *AMBIENT,
        ]
        return {each.name: Adjustable(each, each.unit) for each in parameters}

    def _targets(self) -> dict[str, Adjustable]:
        return self._own_targets() | (self.isotherm._targets() if self.isotherm else {})

    def _settings(self) -> dict[str, Setting]:
        targets, settings = self._targets(), {}
        for table, record in (("", self), ("isotherm", self.isotherm)):
            for key, given in (record.model_extra or {} if record else {}).items():
                with located(table), located(key):
                    settings[key] = read_setting(targets[key], given, self.molar_mass)
        for key, target in (("c_unit", _units.CONCENTRATION), ("q_unit", _units.LOADING)):
            if self.isotherm:
                with located(f"isotherm.{key}"):
                    settings[key] = Setting(
                        {key: _units.factor(getattr(self.isotherm, key), target, self.molar_mass)}
                    )
        return settings
