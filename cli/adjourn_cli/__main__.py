"""The entry point."""

import os
import signal
import sys
import traceback

from adjourn import interrupts
from adjourn.exit_codes import CRASHED


def run() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A signal during the imports waits for the command, which then ends as `cancelled`.
    interrupts.hold()
    try:
        from adjourn_cli.main import main

        main()
    except Exception:
        try:
            traceback.print_exc()
            sys.stdout.flush()
        finally:
            # Python's own code would be 1, and a thread that is left could keep it from exiting.
            os._exit(CRASHED)


if __name__ == "__main__":
    run()
