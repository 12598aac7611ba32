"""Who may use the panel. Any web page that the player has open can send requests to it."""

import ipaddress
import re
import secrets
import socket

from rtrumpet.service.sockets import is_loopback, with_port

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")


def _machine_name() -> str:
    name = socket.gethostname().lower()
    return name if "." in name else f"{name}.local"


class Guard:
    def __init__(self, host: str, address: str) -> None:
        """`host` is what the user asked to listen on, and `address` what that turned out to be."""
        self._token = None if is_loopback(address) else secrets.token_urlsafe(16)
        self._shown = _machine_name() if ipaddress.ip_address(address).is_unspecified else address
        self._names = {"localhost", host.lower()}
        if self._token:
            self._names |= {_machine_name(), socket.gethostname().lower()}

    def url(self, port: int) -> str:
        query = f"?token={self._token}" if self._token else ""
        return f"http://{with_port(self._shown, port)}/{query}"

    def knows_host(self, header: str) -> bool:
        """A stranger's name can be made to point here (DNS rebinding). An address cannot."""
        if not (match := _HOST_HEADER.fullmatch(header.lower())):
            return False
        name = match[1] or match[2]
        try:
            return is_loopback(name) or self._token is not None
        except ValueError:
            return name in self._names

    def refusal(self, host: str, origin: str | None) -> str | None:
        if not self.knows_host(host):
            return "this is not the panel's name; open the address that rtrumpet printed"
        # Browsers always name the origin of a WebSocket. Other programs need not.
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "another site may not use the panel; open the address that rtrumpet printed"
        return None

    def accepts_token(self, token: str) -> bool:
        return self._token is None or secrets.compare_digest(
            token.encode(errors="replace"), self._token.encode()
        )
