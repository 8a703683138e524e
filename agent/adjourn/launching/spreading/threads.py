"""One thread for BLAS. Their number changes a result's last bits, and more only spin."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

_lock, _limits = Lock(), ExitStack()
_runs: set[object] = set()


@contextmanager
def one_thread() -> Iterator[None]:
    """The setting is the whole process's, so of runs that overlap the last one puts it back."""
    run = object()
    try:
        with _lock:
            if not _runs:
                _limits.enter_context(_libraries().limit(limits=1))
            _runs.add(run)
        yield
    finally:
        with _lock:
            _runs.discard(run)
            if not _runs:
                _limits.close()


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes as long as a small run."""
    return ThreadpoolController().select(user_api="blas")
