"""The `dunkelflaute` command."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from dunkelflaute._cli.parser import build_parser
from dunkelflaute._workflow.job import keep_pypsa_offline, reporting


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command. It exits with 1 on an error, 2 on wrong usage and 130 when interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser().parse_args(words, argparse.Namespace(words=words))
    keep_pypsa_offline()
    # With no handler here, PyPSA would install its own, and each line of progress would appear twice.
    others = logging.StreamHandler()
    others.addFilter(lambda record: record.name != "dunkelflaute")
    logging.basicConfig(level=logging.WARNING, handlers=[others])
    with reporting(level=logging.WARNING if getattr(arguments, "quiet", False) else logging.INFO):
        try:
            arguments.run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # as in `dunkelflaute profile FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser() -> argparse.ArgumentParser:
    """The whole parser, from which the manual's reference of the commands is made too."""
    return build_parser()
