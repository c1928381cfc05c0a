"""How much emgbio agrees to read. 512 channels at 2 kHz for three hours are about 90 GB as text."""

import psutil

from emgbio.errors import EmgbioError

GIB = 2**30
MAX_FILE_BYTES = 128 * GIB
MAX_CHANNELS = 4096
MAX_UNPACKED_BYTES = 256 * GIB
MAX_ARCHIVE_MEMBERS = 1_000_000
# Recordings compress about tenfold. The ratio is only held against archives that unpack to over 1 GiB.
MAX_COMPRESSION_RATIO = 200

# The stored values, their parsed form and the float32 result are in memory together.
_WORKING_COPIES = 3


def check_size(source: object, size: int) -> None:
    """Refuse `size` bytes of content before they are loaded, if they pass the limit or the free memory."""
    if size > MAX_FILE_BYTES:
        raise EmgbioError(
            f"{source} holds {size / GIB:.0f} GiB; the limit is {MAX_FILE_BYTES // GIB} GiB. "
            "Split it into shorter recordings."
        )
    needed = size * _WORKING_COPIES
    if needed > GIB // 4 and needed > (free := psutil.virtual_memory().available):
        raise EmgbioError(
            f"{source} is too large for this machine: it needs about {needed / GIB:.1f} GiB of memory to "
            f"read, and {free / GIB:.1f} GiB are free. Split it into shorter recordings."
        )


def check_channels(source: object, count: int, hint: str = "") -> None:
    if count > MAX_CHANNELS:
        raise EmgbioError(f"{source} has {count} channels; the limit is {MAX_CHANNELS}. {hint or 'Export fewer.'}")
