"""Where the console listens, and the token that it asks for."""

import errno
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from urllib.parse import urlsplit

from holodrive.errors import HolodriveError, InputError, install_extra
from holodrive.files.paths import has_scheme

DEFAULT_ADDRESS = "127.0.0.1:8765"
_ADDRESS = re.compile(
    r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})", re.I | re.A
)


@dataclass(frozen=True)
class Access:
    """A listening socket and its token. `chosen` says that the user set the token."""

    listener: socket.socket
    token: str = field(repr=False)
    chosen: bool

    @property
    def loopback(self) -> bool:
        return ipaddress.ip_address(self.listener.getsockname()[0]).is_loopback

    @property
    def link(self) -> str:
        """Browsers send a fragment to no server. A chosen token outlives the run: it stays out."""
        host, port = self.listener.getsockname()[:2]
        if ipaddress.ip_address(host).is_unspecified:
            host = socket.gethostname()
        page = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        return page if self.chosen else f"{page}#token={self.token}"


def is_address(text: str) -> bool:
    """Whether this is HOST:PORT, and not a source such as camera:0."""
    return bool(_ADDRESS.fullmatch(text)) and not has_scheme(text)


def names_loopback(authority: str) -> bool:
    """Whether a Host header can only mean this computer. Any port will do, as for an SSH tunnel."""
    try:
        host = urlsplit(f"//{authority}").hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@contextmanager
def listening(address: str) -> Iterator[Access]:
    """Take the port, so that whatever is wrong shows before the SLM is taken over."""
    _require_extra()
    chosen = os.environ.get("HOLODRIVE_TOKEN", "").strip()
    if not re.fullmatch(r"[!-~]{0,1000}", chosen):
        raise InputError(
            "HOLODRIVE_TOKEN cannot travel in an HTTP header. Use up to 1,000 ASCII letters, "
            "digits and punctuation marks, with no spaces."
        )
    with _bind(address) as listener:
        # Otherwise an answer's body waits some 40 ms for its header to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield Access(listener, chosen or secrets.token_urlsafe(24), bool(chosen))


def _require_extra() -> None:
    if not all(map(find_spec, ("fastapi", "uvicorn"))):
        raise HolodriveError(
            f"--console needs FastAPI and uvicorn. Run: {install_extra('console')}"
        )


def _bind(address: str) -> socket.socket:
    found = _ADDRESS.fullmatch(address)
    if not found or int(found["port"]) > 65535:
        raise InputError(
            f"--console takes HOST:PORT, such as {DEFAULT_ADDRESS}, not '{address[:200]}'."
        )
    host, port = found["v6"] or found["host"], int(found["port"])
    family = socket.AF_INET6 if found["v6"] else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # A name that IDNA cannot encode gives TypeError.
        number = getattr(error, "errno", None)
    if number in (errno.EADDRINUSE, errno.EACCES):
        why = "in use, perhaps by another holodrive" if number == errno.EADDRINUSE else "reserved"
        raise HolodriveError(
            f"Port {port} is {why}. Give another, or take any free one with "
            f"--console {address.rpartition(':')[0]}:0"
        )
    raise InputError(
        f"--console: '{host[:200]}' is not an address of this computer. "
        "Use 127.0.0.1, or 0.0.0.0 to let other computers in."
    )
