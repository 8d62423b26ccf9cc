"""Request bodies, read within limits. What they hold counts, not the type that they claim."""

import asyncio
import json
import re
from collections import Counter
from itertools import accumulate
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from holodrive import limits
from holodrive.errors import InputError

PATCH_BYTES = 100_000
"""Parsing holds the interpreter's lock, so it must take far less than a refresh."""

_SILENCE_S = 10.0
_EXAMPLE = '{"algorithm": {"seed": 1}}'


async def read_body(request: Request, limit_bytes: int, limit_words: str = "") -> bytes:
    """Stop reading as soon as the limit is passed, whatever length was announced."""
    words = limit_words or f"This call takes at most {limit_bytes:,} bytes."
    too_large = HTTPException(413, f"{words} Send less.")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    chunks, size, stream = [], 0, request.stream()
    try:
        while chunk := await asyncio.wait_for(anext(stream, b""), _SILENCE_S):
            chunks.append(chunk)
            if (size := size + len(chunk)) > limit_bytes:
                raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "The body stopped arriving. Send it again.") from None
    return b"".join(chunks)


def parse_patch(body: bytes) -> dict[str, Any]:
    """A JSON object, in any of the encodings that JSON allows."""
    try:
        text = body.decode(json.detect_encoding(body))
        _check_depth(text)
        patch = json.loads(text, object_pairs_hook=_unique)
        json.dumps(patch, ensure_ascii=False).encode()  # Half a surrogate pair is not text.
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"The body is not JSON ({error}). Send, say, {_EXAMPLE}.") from None
    if not isinstance(patch, dict):
        raise InputError(f"A patch is a JSON object in the session's keys, such as {_EXAMPLE}.")
    return patch


def _check_depth(text: str) -> None:
    brackets = re.sub(r'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]+', "", text, flags=re.DOTALL)
    depths = accumulate(1 if mark in "[{" else -1 for mark in brackets)
    if any(depth > limits.SESSION_DEPTH for depth in depths):
        raise InputError(f"Nesting passes the limit of {limits.SESSION_DEPTH} levels.")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError(f"The key '{name[:40]}' is given twice. Keep one of the two.")
    return members
