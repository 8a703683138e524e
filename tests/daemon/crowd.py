"""Strangers at a port on loopback, who connect again as soon as they are dropped."""

import resource
import selectors
import socket
import ssl
import threading
from contextlib import contextmanager, suppress

from adjourn.daemon.addresses import split_address


def client_hello():
    """The opening of a TLS handshake."""
    context, outgoing = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.MemoryBIO()
    context.set_alpn_protocols(["h2"])
    with suppress(ssl.SSLWantReadError):
        context.wrap_bio(ssl.MemoryBIO(), outgoing, server_hostname="x").do_handshake()
    return outgoing.read()


class Crowd:
    def __init__(self, address, count, openings):
        """The strangers take turns at `openings`, and say nothing more."""
        self.drops = 0
        self.over = threading.Event()
        self._place = split_address(address)
        assert self._place[0] == "127.0.0.1"
        self._selector = selectors.DefaultSelector()
        for number in range(count):
            self._connect(openings[number % len(openings)])

    def press(self):
        while not self.over.is_set():
            for key, events in self._selector.select(0.05):
                if not self._attend(key, events):
                    self._selector.unregister(key.fileobj).fileobj.close()
                    self.drops += 1
                    self._connect(key.data)
            # At a closed port, the crowd would take a whole core.
            self.over.wait(0.01)
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()
        self._selector.close()

    def _connect(self, opening):
        connection = socket.socket()
        connection.setblocking(False)
        connection.connect_ex(self._place)
        self._selector.register(connection, selectors.EVENT_WRITE, opening)

    def _attend(self, key, events):
        try:
            if events & selectors.EVENT_READ:
                return bool(key.fileobj.recv(2**16))
            key.fileobj.send(key.data)
        except OSError:
            return False
        self._selector.modify(key.fileobj, selectors.EVENT_READ, key.data)
        return True


@contextmanager
def crowd_at(address, count, openings=(b"",)):
    limits = soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = soft + count if hard == resource.RLIM_INFINITY else min(soft + count, hard)
    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    crowd = Crowd(address, count, openings)
    thread = threading.Thread(target=crowd.press)
    thread.start()
    try:
        yield crowd
    finally:
        crowd.over.set()
        thread.join()
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
