"""HOST:PORT."""

import re

_ADDRESS = re.compile(r"(?P<host>[\w.-]+|\[[0-9A-Fa-f:.]+(%\w+)?\]):(?P<port>\d{1,5})", re.ASCII)


def split_address(address: str) -> tuple[str, int]:
    """The host, without the brackets of IPv6, and the port. Raises ValueError."""
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match["port"]) < 2**16:
        raise ValueError(f"{address!r} is not HOST:PORT, such as 10.0.0.5:7400 or [fd00::5]:7400")
    return match["host"].strip("[]"), int(match["port"])
