"""The base of everything a user declares: frozen, validated, and failing with `InputError`."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from sorbeq.models.core.errors import InputError, choices, quoted

Keys = Mapping[str, Any]  # in place of a record: its keys, as a study file has them
_Init = TypeVar("_Init", bound=Callable[..., None])


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )
    _given: dict[str, Any] = PrivateAttr()

    def __init__(self, /, **given: Any) -> None:
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise _first_fault(error, type(self), given) from None
        self._given = given

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some keys changed, and validate it again.

        Parameters
        ----------
        **changes
            New values, written as for the class itself. None removes a key.

        Returns
        -------
        Self
            The changed copy. The original stays as it is.

        Examples
        --------
        >>> import sorbeq
        >>> carbon = sorbeq.Adsorbent(radius="0.5 mm", density="750 kg/m3")
        >>> carbon.replace(radius=None, diameter="2 mm").diameter
        0.002
        """
        merged = {**self._given, **changes}
        return type(self)(**{key: value for key, value in merged.items() if value is not None})


def keywords(declared: _Init) -> _Init:
    """Make an empty `__init__` the signature that editors, type checkers and `help` show.

    Fields are typed as they read back, in SI, so only a signature can say what may be given. It is
    never bound: a missing or unknown key must raise `InputError`, not `TypeError`.
    """

    @wraps(declared)
    def validate(self: Record, /, **given: Any) -> None:
        Record.__init__(self, **given)

    return cast(_Init, validate)


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    return InputError(f"unknown key. {choices(key, known)}", key)


def _first_fault(
    error: ValidationError, record: type[Record], given: Mapping[str, Any]
) -> InputError:
    # A misspelt key also makes the right one go missing; the misspelling is the cause.
    fault = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key = ".".join(map(str, fault["loc"]))
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.message, ".".join(filter(None, (key, cause.key))), cause.file)
    if fault["type"] == "extra_forbidden":
        return unknown_key(key, record.model_fields)
    if fault["type"] == "missing" and key in record.model_fields:
        for stray in given.keys() - record.model_fields.keys():
            if f"Did you mean {key!r}" in choices(stray, record.model_fields):
                return unknown_key(stray, record.model_fields)
        return InputError(
            f"this key is missing. Add it: {record.model_fields[key].description}.", key
        )
    if fault["type"] in ("model_type", "dict_type"):
        return InputError(f"{quoted(fault['input'])} is not a table. Give a table of keys.", key)
    if fault["type"] == "tuple_type":
        return InputError(
            f"{quoted(fault['input'])} is not a list. Put it in square brackets.", key
        )
    return InputError(f"{quoted(fault['input'])} cannot be used. {fault['msg']}.", key)


def one_of(record: Record, *keys: str, required: bool = True) -> None:
    """Allow no more than one of `keys`."""
    given = [key for key in keys if getattr(record, key) is not None]
    if required and not given:
        raise InputError(f"this key is missing. Give one of {', '.join(keys)}.", keys[0])
    if len(given) > 1:
        raise InputError(
            f"over-specified: {' and '.join(given)} fix the same thing. Keep one of them.",
            given[-1],
        )


def given_to(record: Record) -> Mapping[str, Any]:
    """Its arguments as the user wrote them."""
    return record._given
