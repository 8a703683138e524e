import _thread
import operator
import signal
import subprocess
import sys
from itertools import starmap

import pytest

import adjourn
from adjourn import interrupts
from tests.commands import invoke_json

INTERRUPTED_IMPORT = """
import signal, sys
from adjourn_cli.__main__ import run

sys.addaudithook(
    lambda event, details: (event, details[:1]) == ("import", ("typer",))
    and signal.raise_signal(signal.SIGTERM)
)
run()
"""


@pytest.fixture
def handle():
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield signal.signal
    for number, handler in before.items():
        signal.signal(number, handler)


def signal_in_ipopt(monkeypatch, number, chosen):
    """Have a signal arrive while Ipopt iterates on a problem whose parameters are `chosen`."""
    casadi = pytest.importorskip("casadi")
    call, sent = casadi.Function.call, []

    def interrupted(function, *arguments):
        if function.name() == "area" and not sent and chosen(function.size1_in("p")):
            sent.append(number)
            # No bytecode runs between these two, so casadi is the first to notice the signal.
            steps = [(_thread.interrupt_main, number), (casadi._casadi.Function_call, function)]
            return list(starmap(operator.call, [steps[0], steps[1] + arguments]))[1]
        return call(function, *arguments)

    monkeypatch.setattr(casadi.Function, "call", interrupted)
    return sent


@pytest.mark.parametrize(("number", "central"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_a_signal_inside_ipopt_cancels_the_run(monkeypatch, handle, small_grid, number, central):
    handle(number, signal.default_int_handler)
    # A central solve has no targets, and so one parameter.
    sent = signal_in_ipopt(monkeypatch, number, lambda size: (size == 1) == central)
    flags = ["--model", "ac", "--in-process", "--compare"]
    assert invoke_json("solve", small_grid, *flags, exit_code=1) == {"status": "cancelled"}
    assert sent
    assert signal.getsignal(number) is signal.default_int_handler


def test_a_programs_own_handler_has_its_way_inside_ipopt(monkeypatch, handle, small_grid):
    handle(signal.SIGTERM, lambda *_: sys.exit(7))
    signal_in_ipopt(monkeypatch, signal.SIGTERM, bool)
    with pytest.raises(SystemExit, match="7"):
        adjourn.solve(small_grid, model="ac")


def test_an_ignored_signal_stays_ignored(handle):
    handle(signal.SIGINT, signal.SIG_IGN)
    with interrupts.never_swallowed():
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_a_signal_during_the_imports_ends_the_command_as_cancelled(small_grid):
    command = [sys.executable, "-c", INTERRUPTED_IMPORT, "solve", small_grid, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, '{"status": "cancelled"}\n')
