"""Imported first, this takes from Python what it lacks on Windows, as far as Adjourn can see.

Libraries keep everything: they ask `sys.platform`, and have been ported by their own authors.
"""

import builtins
import errno
import os
import select
import signal
import socket
import sys
import time
import types
import warnings

_MODULES = {"fcntl", "grp", "pwd", "resource", "syslog", "termios", "uvloop"}
_NAMES = {
    os: "O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK WNOHANG chown fchmod fchown fdatasync fork"
    " getegid geteuid getgid getloadavg getuid killpg lockf mkfifo nice pread pwrite"
    " register_at_fork sched_getaffinity sched_setscheduler set_blocking setsid statvfs sysconf"
    " uname",
    signal: "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 alarm pause pthread_kill"
    " pthread_sigmask setitimer siginterrupt",
    select: "epoll poll",
    socket: "AF_UNIX MSG_DONTWAIT SO_REUSEPORT TCP_INFO",
    time: "clock_gettime tzset",
}
_import, _replace = builtins.__import__, os.replace


def _reduced(module, names):
    copy = types.ModuleType(module.__name__)
    vars(copy).update({k: v for k, v in vars(module).items() if k not in names.split()})
    return copy


def _import_as_on_windows(name, globals=None, *rest, **options):
    if not (globals or {}).get("__name__", "").startswith("adjourn"):
        return _import(name, globals, *rest, **options)
    if name in _MODULES:
        raise ModuleNotFoundError(f"No module named {name!r}")
    return _REDUCED.get(name) or _import(name, globals, *rest, **options)


def _replace_unless_open(source, target):
    held = {os.path.realpath(entry.path) for entry in os.scandir("/dev/fd")}
    if held & {os.path.realpath(source), os.path.realpath(target)}:
        raise PermissionError(errno.EACCES, "the file is in use", str(target))
    _replace(source, target)


os.replace = _replace_unless_open
_REDUCED = {module.__name__: _reduced(module, names) for module, names in _NAMES.items()}
builtins.__import__ = _import_as_on_windows
sys.modules["pymetis"] = None
# With `-X warn_default_encoding`.
warnings.filterwarnings("error", category=EncodingWarning, module="adjourn")
