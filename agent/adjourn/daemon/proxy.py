"""An HTTP CONNECT proxy's address and credentials. No message ever holds the credentials."""

import base64
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote_to_bytes

from adjourn.daemon.addresses import split_address

_FORM = (
    "is not http://[USER:PASSWORD@]HOST:PORT, such as http://proxy.example.org:3128"
    " (write % in a password as %25)"
)


@dataclass(frozen=True, slots=True)
class Proxy:
    address: str
    authorization: str | None = field(repr=False)
    """The header's whole line."""

    @classmethod
    def parse(cls, url: object) -> Self:
        """Raises ValueError, which does not repeat the text."""
        if not isinstance(url, str) or not url.lower().startswith("http://"):
            raise ValueError(_FORM)
        account, _, address = url[len("http://") :].removesuffix("/").rpartition("@")
        try:
            split_address(address)
            user, _, password = unquote_to_bytes(account).partition(b":")
        except ValueError:
            raise ValueError(_FORM) from None
        token = base64.b64encode(user + b":" + password).decode()
        return cls(address, f"Proxy-Authorization: Basic {token}" if account else None)

    def __str__(self) -> str:
        return f"the proxy at {self.address}"

    def refusal(self, status: int) -> str:
        """What an answer to CONNECT other than success means."""
        if status == 407 and self.authorization:
            return f"{self} refuses our user name and password (HTTP 407)"
        if status == 407:
            return f"{self} asks for a user name and password (HTTP 407)"
        if status >= 500:
            return f"{self} cannot reach it (HTTP {status}): it may not be running"
        return f"{self} refuses to connect us to it (HTTP {status})"
