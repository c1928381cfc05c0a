"""Turn whatever goes wrong while a file is opened into a message."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emgbio.errors import EmgbioError
from emgbio.formats.limits import check_size


@contextmanager
def guarded(path: Path) -> Iterator[None]:
    """Check that `path` is a file of a size we read, and report a failure inside the block as its damage."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise EmgbioError(
                f"{path} is not a file. Name recordings, as in {path / '*.csv'}; to train, use dataset=files."
            )
        if not size:
            raise EmgbioError(f"{path} is empty. Export it again.")
        check_size(path, size)
        yield
    except EmgbioError:
        raise
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise EmgbioError(f"Cannot read {error.filename or path}: {error.strerror}. Check the path.") from error
    except MemoryError as error:
        raise EmgbioError(f"{path} does not fit into memory. Split it into shorter recordings.") from error
    except Exception as error:  # the formats' libraries raise anything at all on a damaged file
        raise EmgbioError(
            f"{path} is damaged, or is not the {path.suffix or 'text'} file that its name says "
            f"({type(error).__name__}: {str(error)[:200]}). Export it again."
        ) from error


@contextmanager
def logged_damage(logger_name: str) -> Iterator[list[str]]:
    """Notes from a library that reads past damage and only logs it. Its other chatter is dropped."""
    notes: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            notes.append(f"Part of the file is damaged and was skipped: {record.getMessage()}")
        return False

    logger = logging.getLogger(logger_name)
    logger.addFilter(collect)
    try:
        yield notes
    finally:
        logger.removeFilter(collect)
