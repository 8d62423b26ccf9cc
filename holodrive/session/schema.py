"""The JSON Schema of session files, for editors. Run this module to write it to a file.

It describes values in their usual spelling. Loading a file accepts more, such as any letter case.
"""

import json
import sys
from pathlib import Path
from typing import Any

from holodrive.session.model import SHORTHANDS
from holodrive.session.session import Session

Schema = dict[str, Any]


def session_schema() -> Schema:
    # Draft 7 is the one that editors' YAML plug-ins all understand.
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "holodrive session"}
    schema = Session.model_json_schema()
    return head | _as_written(schema, schema.pop("$defs")) | {"type": ["object", "null"]}


def _as_written(schema: Any, sections: dict[str, Schema]) -> Any:
    """Pydantic's schema as draft 7, with no references, and with our shorthands and nulls."""
    if isinstance(schema, list):
        return [_as_written(one, sections) for one in schema]
    if not isinstance(schema, dict):
        return schema
    name = schema.get("$ref", "").rpartition("/")[2]
    kept = {key: value for key, value in schema.items() if key not in ("title", "$ref", "format")}
    if not isinstance(kept.get("default"), str | int | float):
        kept.pop("default", None)
    schema = _as_written(sections[name], sections) if name else {}
    schema |= {key: _as_written(value, sections) for key, value in kept.items()}
    if shorthand := {model.__name__: key for model, key in SHORTHANDS.items()}.get(name):
        return _or(schema, schema["properties"][shorthand])
    if not name:
        for key in schema.get("properties", {}).keys() - schema.get("required", ()):
            schema["properties"][key] = _or(schema["properties"][key], {"type": "null"})
    return _list_forms(schema) if "prefixItems" in schema else schema


def _list_forms(schema: Schema) -> Schema:
    items = schema["items"] = schema.pop("prefixItems")
    if len(items) == 1:
        return _or(schema, items[0])
    pattern = f"^[-+.0-9]+([xX×,; ]+[-+.0-9]+){{{len(items) - 1}}}$"
    return _or(schema, {"type": "string", "pattern": pattern}) if "type" in items[0] else schema


def _or(schema: Schema, other: Schema) -> Schema:
    notes = {key: schema.pop(key) for key in ("description", "default") if key in schema}
    forms = schema.get("anyOf", [schema])
    return notes | {"anyOf": forms if other in forms else [*forms, other]}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(session_schema(), indent=1) + "\n", newline="\n")
