"""Pydantic's findings in plain words: what was expected, what was there, and what to try."""

import re
import reprlib
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from holodrive.errors import InputError, suggest
from holodrive.session.origins import join_key

Schema = dict[str, Any]

_BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "up to",
    "exclusiveMaximum": "below",
}


def first_problem(model: type[BaseModel], error: ValidationError) -> InputError:
    """Of the first key at fault. Where it has several forms, of the one that came nearest."""
    problems: list[Any] = error.errors()
    problems = [one for one in problems if one["loc"][:1] == problems[0]["loc"][:1]]
    for problem in problems:
        if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
            return InputError(str(cause), join_key(*_path(problem), *(cause.key or "").split(".")))
    if problems[0]["type"] == "missing" and len(problems[0]["loc"]) == 1:
        return InputError("This key is missing. Add it.", problems[0]["loc"][0])
    problem = max(problems, key=lambda one: len(_path(one)))
    name, *indices = _path(problem)
    forms = _forms(model.model_json_schema()["properties"][name])
    for index in indices:
        forms = [form for one in forms for form in _forms(_part(one, index))]
    return InputError(_unexpected(forms, problem["input"]), join_key(name, *indices))


def unknown_key(model: type[BaseModel], name: Any) -> str:
    """Offers a key of this section, or of one inside it, since a lost indent is a common slip."""
    word = str(name).lower()[:100]
    homes = {key: key for key in model.model_fields}
    for section, field in model.model_fields.items():
        for key in getattr(field.annotation, "model_fields", ()):
            homes.setdefault(key, f"{key}' under '{section}")
    # People leave off the unit: pitch for pitch_um.
    homes = {key.rpartition("_")[0]: home for key, home in homes.items() if "_" in key} | homes
    near = get_close_matches(word, homes, n=1, cutoff=0.7)
    hint = f"Did you mean '{homes[near[0]]}'?" if near else suggest(word, model.model_fields)
    return f"Unknown key. {hint}"


def show(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, Mapping):
        return "keys with values"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return reprlib.repr(value)


def _path(problem: Any) -> list[Any]:
    """The key and any indices, without pydantic's labels. A short list is itself at fault."""
    loc = problem["loc"][:-1] if problem["type"] == "missing" else problem["loc"]
    return [*loc[:1], *(part for part in loc[1:] if isinstance(part, int))]


def _forms(schema: Schema) -> list[Schema]:
    return [form for form in schema.get("anyOf", [schema]) if form and form.get("type") != "null"]


def _part(schema: Schema, index: int) -> Schema:
    if "prefixItems" in schema:
        return schema["prefixItems"][min(index, len(schema["prefixItems"]) - 1)]
    return schema.get("items") or schema.get("additionalProperties") or {}


def _unexpected(forms: list[Schema], value: Any) -> str:
    message = f"Expected {' or '.join(dict.fromkeys(map(_describe, forms)))}, not {show(value)}."
    if not isinstance(value, str):
        return message
    words = [word for form in forms for word in _words(form)]
    if near := get_close_matches(value.lower()[:100], words, n=1):
        return f"{message} Did you mean '{near[0]}'?"
    if re.fullmatch(r"[-+]?\d+,\d+", value):
        return f"{message} Write decimals with a point, and no separator for thousands."
    return message


def _words(form: Schema) -> list[str]:
    if form.get("type") == "boolean":
        return ["true", "false"]
    return list(map(str, form.get("enum", [form["const"]] if "const" in form else [])))


def _describe(form: Schema) -> str:
    kind, words, most = form.get("type"), _words(form), form.get("maxItems")
    if words:
        return f"one of {', '.join(words)}" if len(words) > 2 else " or ".join(words)
    if kind in ("integer", "number"):
        bounds = [(word, form[name]) for name, word in _BOUNDS.items() if name in form]
        stated = [f"{word} {int(bound) if bound % 1 == 0 else bound}" for word, bound in bounds]
        return " ".join(["a whole number" if kind == "integer" else "a number", *stated])
    if "prefixItems" in form:
        items = "pairs" if form["prefixItems"][0]["type"] == "array" else "numbers"
        return "one number" if most == 1 else f"a list of {most} {items}"
    if kind == "array":
        return f"a list of at most {most} entries" if most else "a list"
    if kind == "string":
        return "the path of a file" if form.get("format") == "path" else "text"
    return "keys with values, as in 'key: value'"
