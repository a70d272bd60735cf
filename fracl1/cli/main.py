"""The entry point, which turns every failure into a message and an exit code."""

import sys

from fracl1.cli import console
from fracl1.cli.signals import INTERRUPTED, ending_on_signals


def main() -> None:
    with ending_on_signals():
        try:
            console.prepare()
            from fracl1.cli.app import app

            app(prog_name="fracl1")
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except Exception as error:
            sys.exit(console.report_failure(error))
