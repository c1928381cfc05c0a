"""Bytes of any text encoding, as UTF-8."""

import codecs
import re
from pathlib import Path

from emgbio.errors import EmgbioError
from emgbio.formats.recording import option

# UTF-32 comes first because its mark begins like that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_utf8(path: Path, encoding: str | None, notes: list[str]) -> bytes:
    """The content of a text file as UTF-8 without a byte-order mark."""
    with path.open("rb") as file:
        start = file.read(4096)
    encoding = _marked_encoding(start) or encoding
    if encoding is None and len(_CONTROL.findall(start)) > max(4, len(start) // 50):
        raise EmgbioError(
            f"{path} is not a text table, and its name is not that of a binary format that emgbio reads "
            "(xlsx, parquet, mat, npy, npz, h5, edf, bdf, hea, vhdr, fif, c3d, xdf, acq, smr, wav). Correct "
            "the suffix, or export it as CSV."
        )
    data = path.read_bytes()
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise EmgbioError(f"{path} is not valid {encoding} ({error}). Set {option('encoding')}.") from error
    elif not data.isascii():
        data = _as_utf8(data, notes)
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if 0 not in start[:256]:
        return None
    # Without a mark, UTF-16 shows as printable characters with a zero byte beside each.
    for encoding, pattern in (("utf-16-le", rb"[\t-~]\0"), ("utf-16-be", rb"\0[\t-~]")):
        pairs = [start[index : index + 2] for index in range(0, min(len(start), 256), 2)]
        if sum(bool(re.fullmatch(pattern, pair)) for pair in pairs if 0 in pair) > 0.9 * len(pairs):
            return encoding
    return None


def _as_utf8(data: bytes, notes: list[str]) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
        notes.append(
            f"Line {line} is not UTF-8; read such letters as Windows-1252. Numbers are not affected. "
            f"If names look wrong, set {option('encoding')}."
        )
        text = data.decode(errors="surrogateescape")
        return _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text).encode()
    return data
