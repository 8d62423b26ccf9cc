"""What every section of settings has in common."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from holodrive.errors import InputError
from holodrive.files.numbers import parse_number
from holodrive.session.messages import first_problem, show, unknown_key
from holodrive.session.origins import join_key
from holodrive.session.values import NUMBER

FORMAT_VERSION = 1

Version = Annotated[int, Field(ge=1, le=FORMAT_VERSION), NUMBER]

SHORTHANDS: dict[type[BaseModel], str] = {}
"""For some sections, the key that a plain string stands for."""


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. None stands for a key's default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def __init_subclass__(cls, shorthand: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if shorthand:
            SHORTHANDS[cls] = shorthand

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**merge({}, written_out(type(self), data)))
        except ValidationError as error:
            raise first_problem(type(self), error) from None

    @model_validator(mode="wrap")
    @classmethod
    def _with_known_keys(cls, data: Any, validate: Any) -> Any:
        """A list's entries reach `__init__` as keywords, and those must be text."""
        return validate(written_out(cls, data) if isinstance(data, Mapping) else data)

    # By value alone, wherever the values came from; and `shaping: true` is not `shaping: 1`.
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Settings) or type(other) is not type(self):
            return False
        return BaseModel.__repr__(other) == BaseModel.__repr__(self)

    def __hash__(self) -> int:
        return hash(BaseModel.__repr__(self))


def written_out(model: type[BaseModel], data: Any, key: str = "") -> dict[str, Any]:
    """A section, whole or in part, in the one spelling that can be merged with another.

    Its keys are checked, and its shorthands spelled out. Its values are left to pydantic.
    """
    if isinstance(data, model):
        return data.model_dump(exclude_unset=True)
    if model in SHORTHANDS and isinstance(data, str | os.PathLike):
        return {SHORTHANDS[model]: data}
    if not isinstance(data, Mapping):
        alone = f", or its {SHORTHANDS[model]} alone" if model in SHORTHANDS else ""
        raise InputError(f"Expected keys with values{alone}, not {show(data)}.", key)
    # The version comes first: it explains why the other keys are unknown.
    if (
        "version" in model.model_fields
        and (parse_number(data.get("version")) or 0) > FORMAT_VERSION
    ):
        newest = f"this holodrive reads up to version {FORMAT_VERSION}"
        message = f"The format is version {data['version']}, and {newest}. Upgrade holodrive."
        raise InputError(message, "version")
    section = {}
    for name, value in data.items():
        if name not in model.model_fields:
            raise InputError(unknown_key(model, name), join_key(key, name))
        section[name] = _written_out(
            model.model_fields[name].annotation, value, join_key(key, name)
        )
    return section


def _written_out(annotation: Any, value: Any, key: str) -> Any:
    if _is_section(annotation) and value is not None:
        return written_out(annotation, value, key)
    for choice in filter(_is_section, get_args(annotation)):
        if isinstance(value, Mapping | choice):
            return written_out(choice, value, key)
    if not isinstance(value, Mapping):
        return value
    numbered = {}  # 4, "4" and "04" are one Noll index.
    for written, item in value.items():
        number = parse_number(written.item() if hasattr(written, "item") else written)
        if (name := written if number is None else number) in numbered:
            message = f"The key {name} is given twice. Keep one of the two."
            raise InputError(message, join_key(key, written))
        numbered[name] = item
    return numbered


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type(BaseModel))


def merge(target: Any, patch: Any) -> Any:
    """A JSON merge patch (RFC 7386) applied to `target`, which is left as it was."""
    if not isinstance(patch, Mapping):
        return patch
    merged = dict(target) if isinstance(target, Mapping) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge(merged.get(key), value)
    return merged
