"""What the columns of manifests and event lists may be called."""

import re

from emgbio.formats.contents import folded

TIMES = {"start": "start|onset|begin", "end": "end|stop|offset", "duration": "duration"}
_TIME_UNITS = {"s": "(time)?(s|sec|seconds)?", "ms": "(time)?ms", "samples": "samples?|index"}
_HEADINGS = {
    "file": r"file(name|path)?|path|recording",
    "subject": r"(subject|participant|person|user)(id|name)?",
    "session": r"(session|day|visit)(id)?",
    "gesture": r"(gesture|movement|class)(id|name)?|label|trialtype|event",
    "repetition": r"repetition|rep|trial",
    "sample_rate": r"(sampl(e|ing)(rate|frequency)|rate|fs)(hz)?",
} | {
    f"{field}_{unit}": f"({words})({suffix})" for field, words in TIMES.items() for unit, suffix in _TIME_UNITS.items()
}


def bare(heading: str) -> str:
    """Without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", folded(heading[:100]))


def field_of(heading: str) -> str | None:
    """Such as "subject" or "start_ms"; None for a heading that we do not know."""
    return next((field for field, pattern in _HEADINGS.items() if re.fullmatch(pattern, bare(heading))), None)
