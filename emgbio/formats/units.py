"""Units as files spell them."""

import re
import unicodedata
from functools import lru_cache

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
SECONDS = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_SPELLINGS = {
    "V": "v volt volts",
    "mV": "mv mvolt mvolts millivolt millivolts",
    "uV": "uv uvolt uvolts microv microvolt microvolts mikrovolt",
    "nV": "nv nvolt nvolts nanovolt nanovolts",
    "min": "min minutes",
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us usec micros microsecond microseconds",
    "ns": "ns nanosecond nanoseconds",
    "counts": "counts adc adu lsb bits",
    "a.u.": "a.u. au",
}
_CANONICAL = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NOT_EMG = re.compile(
    r"m?g|n|n[.·]?mm?|[cm]?m|m/s(\^?2)?|(°|deg|degrees|rad)(/s|/sec)?|dps|[um]t|hz|kg|k?pa|bpm|°c|on|microsiemens?"
    r"|newtons?|kgf|lbs?|mmhg|cmh2o|m?l(/s|/min)?"
)
_SUFFIX = re.compile(r"(.+?)\s*(?:\(([^()]+)\)|\[([^\[\]]+)\]|,\s*([^,]+)|[_ /]([^_ /,(\[]{2,}))")
_RATE_SUFFIX = re.compile(r"(.+?)\s*[(\[](\d+(?:[.,]\d+)?) ?(Hz)?[)\]]", re.IGNORECASE)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").strip("()[] ")


def canonical_unit(text: str | None) -> str | None:
    """The usual spelling of a unit. An unknown one stays as it is, and a blank one becomes None."""
    folded = _folded(text or "")
    if text is None or folded in ("", "-", "n/a", "na", "none", "nu", "unknown"):
        return None
    return _CANONICAL.get(folded, text.strip("()[] "))


def is_unit(text: str) -> bool:
    return _folded(text) in _CANONICAL or _folded(text) == "%" or measures_something_else(text)


def measures_something_else(unit: str) -> bool:
    """Whether this is a unit of motion, force or another quantity that is not EMG."""
    return _NOT_EMG.fullmatch(_folded(unit)) is not None


@lru_cache(maxsize=8192)
def split_unit(heading: str) -> tuple[str, str | None]:
    """Separate name and unit in "Biceps (mV)", "X[s]", "Biceps,uV" or "time_ms"."""
    match = _SUFFIX.fullmatch(unicodedata.normalize("NFKC", heading))
    if match:
        suffix = match[match.lastindex or 0]
        # After a mere space or underscore, most short words are part of the name: "EMG MG" is a muscle.
        if _folded(suffix) in _CANONICAL if match[5] else is_unit(suffix):
            return match[1], canonical_unit(suffix)
    return heading, None


def split_rate(heading: str) -> tuple[str, float | None, bool]:
    """The name and number in "EMG 1 (1925.926)" or "EMG (2000 Hz)", and whether it is more than a bare integer."""
    if match := _RATE_SUFFIX.fullmatch(heading):
        return match[1], float(match[2].replace(",", ".")), bool(match[3]) or not match[2].isdecimal()
    return heading, None, False


def bare_name(heading: str) -> str:
    """A heading without its unit and its rate."""
    name, _, is_rate = split_rate(split_unit(heading)[0])
    return split_unit(name if is_rate else heading)[0]
