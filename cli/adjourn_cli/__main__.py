"""The entry point."""

import signal


def run() -> None:
    # A signal during the imports waits for the command, which then ends as `cancelled`.
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))
    from adjourn_cli.main import main

    main()


if __name__ == "__main__":
    run()
