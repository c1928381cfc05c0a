"""Progress and remarks go to standard error, so that standard output holds only results."""

import io
import logging
import sys


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), file=sys.stderr)


def log_to_terminal() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label that the terminal cannot show must not end a run
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("emgbio")
    logger.handlers = [_Handler()]
    logger.setLevel(logging.INFO)
    logger.propagate = False
