"""The parts of the OpenAPI description that FastAPI cannot read off the routes."""

from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi

from holodrive import __version__
from holodrive.console.bodies import PATCH_BYTES
from holodrive.console.uploads import KINDS, LIMIT
from holodrive.session.schema import Schema, session_schema

PATH = "/openapi.json"

_ERROR = {
    "type": "object",
    "properties": {
        "error": {"type": "string", "description": "The cause and the remedy."},
        "key": {"type": ["string", "null"], "description": "The dotted session key at fault."},
    },
}
_STATUS = {
    "type": "object",
    "description": "The keys of a --stats file, with `recent` and `upload`.",
    "properties": {
        "state": {"enum": ["starting", "running", "unplugged", "stopped"]},
        "frames": {"type": "integer", "description": "Refreshes with a new frame."},
        "late": {"type": "integer", "description": "Refreshes without one."},
        "method": {"type": "string", "description": "What made the frame on the SLM, in words."},
        "paused": {"type": "boolean"},
        "warnings": {"type": "array", "items": {"type": "string"}},
        "recent": {"type": "object", "description": "Timings of the last swaps."},
        "upload": {"type": ["object", "null"], "description": "Its `name` and `sha256`."},
    },
}
_REFUSALS = {
    401: "The token is missing or wrong.",
    422: "Bad input. Nothing has changed.",
    "default": "Another refusal, or a failure.",
}


def operation(name: str) -> dict[str, Any]:
    """The keywords that describe the route of that name."""
    session = _json("Session")
    patch = session | {"application/merge-patch+json": session["application/json"]}
    answers = {
        "get_session": session,
        "patch_session": session,
        "get_session_file": {"application/yaml": {}},
        "get_replay": {"image/png": {}},
    }
    bodies = {
        "patch_session": (f"At most {PATCH_BYTES:,} bytes. Null resets a key.", patch),
        "post_picture": (
            f"A file: {KINDS}. {LIMIT}",
            {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
        ),
    }
    responses = {200: {"description": "Done.", "content": answers.get(name, _json("Status"))}} | {
        status: {"description": why, "content": _json("Error")} for status, why in _REFUSALS.items()
    }
    keywords = {"operation_id": name, "responses": responses, "response_class": Response}
    if name in bodies:
        body = {"required": True, "description": bodies[name][0], "content": bodies[name][1]}
        return keywords | {"openapi_extra": {"requestBody": body}}
    return keywords


def describe(app: FastAPI) -> Schema:
    session = {key: value for key, value in session_schema().items() if key != "$schema"}
    return get_openapi(title="holodrive console", version=__version__, routes=app.routes) | {
        "security": [{"token": []}],
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": {"Session": _modern(session), "Status": _STATUS, "Error": _ERROR},
        },
    }


def _json(schema: str) -> Schema:
    return {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}


def _modern(schema: Any) -> Any:
    """Draft 7 in OpenAPI's dialect, and with null allowed for a Zernike term, as in a patch."""
    if isinstance(schema, list):
        return [_modern(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _modern(value) for key, value in schema.items()}
    if isinstance(schema.get("items"), list):
        schema["prefixItems"] = schema.pop("items")
    if isinstance(values := schema.get("additionalProperties"), dict):
        schema["additionalProperties"] = {"anyOf": [values, {"type": "null"}]}
    return schema
