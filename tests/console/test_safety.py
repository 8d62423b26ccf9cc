"""Who may call, and what a caller cannot reach."""

import http.client
from urllib.parse import urlsplit

from holodrive.console import guard
from tests.console.support import console_of, encoded
from tests.realtime.support import noise, small


def test_every_call_needs_the_token_in_its_header(console):
    token = console.http.headers.pop("Authorization").removeprefix("Bearer ")
    paths = console.http.get("/openapi.json").json()["paths"]
    calls = [(method, path) for path, item in paths.items() for method in item]
    calls += [("get", "/page/state"), ("get", "/page/preview/field"), ("get", "/docs")]
    calls += [("post", "/page/history/revert"), ("post", "/page/calibration")]
    wrong = [b"Bearer", f"Bearer {token[:-1]}", f"Basic {token}", token, b"Bearer \xff"]
    for method, path in calls:
        for headers in [{"Cookie": f"token={token}"}, *({"Authorization": w} for w in wrong)]:
            reply = console.http.request(method, path, params={"token": token}, headers=headers)
            assert reply.status_code == 401, (path, headers)
    assert not console.loop.paused
    reply = console.http.get("/api/status", headers={"Authorization": f"bearer {token}"})
    assert reply.status_code == 200


def test_other_pages_get_nothing_even_with_the_token(console):
    for headers in [
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Host": "rebound.invalid", "Origin": "http://rebound.invalid"},
        {"Host": "localhost.rebound.invalid"},
    ]:
        reply = console.http.post("/api/pause", headers=headers)
        assert reply.status_code == 403 and "access-control-allow-origin" not in reply.headers
    assert not console.loop.paused
    tunnel = {"Host": "localhost:9", "Origin": "http://localhost:9"}
    assert console.http.get("/api/status", headers=tunnel).status_code == 200
    headers = console.http.get("/").headers
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert headers["referrer-policy"] == "no-referrer"


def test_only_what_the_session_names_can_be_opened(tmp_path):
    own, other, missing = (tmp_path / name for name in ("own.png", "other.png", "othe.png"))
    for path in own, other:
        path.write_bytes(encoded(noise((16, 8))[0]))
    (tmp_path / "other.yaml").write_text("size: 8x8\npitch_um: 5")
    with console_of(small(source=str(own))) as console:
        errors = set()
        for patch in [
            *({"source": str(name)} for name in (other, missing, tmp_path, "camera:", "Screen:9")),
            {"source": f"{own}/../other.png"},
            {"source": {"layers": [{"input": str(other), "distance_mm": 500}]}},
            {"source": {"depth": {"map": str(other), "near_mm": 300, "far_mm": 500}}},
            {"device": str(tmp_path / "other.yaml")},
            {"device": {"phase_table": str(other)}},
            {"optics": {"wavefront": str(other)}},
            {"optics": {"beam_map": str(missing)}},
            {"optics": {"wavefront": {"file": str(other), "unit": "waves"}}},
            {"optics": {"calibration": str(other)}},
            {"source": {"input": str(other), "hologram": True}},
        ]:
            reply = console.patch(patch)
            assert reply.status_code == 422, patch
            errors.add(reply.json()["error"].removeprefix(reply.json()["key"]))
        # One answer for all, so that it tells nothing of which files exist.
        assert len(errors) == 1 and "opens only" in errors.pop()
        assert "network address" in console.patch({"source": f"{console.link}"}).json()["error"]
        assert console.patch({"source": "pattern:spot"}).status_code == 200
        assert console.patch({"source": str(own)}).status_code == 200
        assert console.shows(small(source=str(own)))


def test_a_source_from_the_operators_own_file_can_be_returned_to(console, jobs, tmp_path):
    (path := tmp_path / "new.png").write_bytes(encoded(noise((16, 8))[0]))
    console.loop.apply(small(source=str(path)))  # As when the session file is saved.
    console.patch({"source": "pattern:spot"})
    source = console.http.get("/page/state").json()["original"]["source"]
    assert source["input"] == str(path) and console.patch({"source": source}).status_code == 200


def test_bodies_are_refused_before_they_end(console):
    def status_of_unfinished(method, path, headers, start=b""):
        connection = http.client.HTTPConnection(urlsplit(console.link).netloc, timeout=5)
        try:
            connection.putrequest(method, path)
            for header in {
                "Authorization": console.http.headers["Authorization"],
                **headers,
            }.items():
                connection.putheader(*header)
            connection.endheaders(start)
            return connection.getresponse().status
        finally:
            connection.close()

    assert status_of_unfinished("POST", "/api/picture", {"Content-Length": 2**26 + 1}) == 413
    chunk = b"%x\r\n%s\r\n" % (100_001, b" " * 100_001)
    chunked = {"Transfer-Encoding": "chunked"}
    assert status_of_unfinished("PATCH", "/api/session", chunked, chunk) == 413
    assert console.http.patch("/api/session", content=b"{}".ljust(100_000)).status_code == 200


def test_calls_past_the_limit_are_turned_away(console, monkeypatch):
    monkeypatch.setattr(guard, "CALLS_AT_ONCE", 1)
    connection = http.client.HTTPConnection(urlsplit(console.link).netloc, timeout=5)
    headers = {"Authorization": console.http.headers["Authorization"], "Content-Length": "2"}
    connection.request("PATCH", "/api/session", b"{", headers)
    assert any(console.http.get("/api/status").status_code == 429 for _ in range(100))
    connection.send(b"}")
    connection.getresponse().read()
    connection.close()
    assert any(console.http.get("/api/status").status_code == 200 for _ in range(100))
