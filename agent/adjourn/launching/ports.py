"""Free loopback ports that stay free until the agents listen on them."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def reserve_ports(count: int) -> Iterator[list[int]]:
    """Hold `count` ports for as long as the agents run.

    Each is bound and never listened on. The kernel then hands it to nobody who asks for any
    free port or dials out, while an agent that names it can listen there, also after a restart.
    The hold is on the wildcard address because BSD kernels refuse the same address twice.
    """
    with ExitStack() as stack:
        ports = []
        for _ in range(count):
            holder = stack.enter_context(socket.socket())
            holder.bind(("", 0))
            # Only now: with it set before, two holders could be given one port.
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            ports.append(holder.getsockname()[1])
        yield ports
