"""The order of sessions in time, as far as their names show it."""

import functools
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from emgbio.datasets.labels import distinct

# What is surely a date, even among the other numbers of a path.
_YEAR, _DAY_AND_MONTH = "(?:19|20)[0-9]{2}", "[0-3][0-9][-._][0-3][0-9]"
WHOLE_DATE = f"(?:{_YEAR}[-._]{_DAY_AND_MONTH}|{_DAY_AND_MONTH}[-._]{_YEAR})(?![0-9])"
_DATE = re.compile(
    r"(?<![0-9])(?:[0-9]{8}|[0-9]{1,4}[-._ ][0-9]{1,2}[-._ ][0-9]{2,4}"
    r"|[0-9]{1,4}[-._ ]?[a-z]{3,9}[-._ ]?[0-9]{2,4}|(?<![a-z])[a-z]{3,9}[-._ ]?[0-9]{1,2}[-._, ]+[0-9]{4})(?![0-9])"
)
# Where several fit all names, the first is taken.
_DATE_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y%m%d", "%d%m%Y", "%m%d%Y", "%y %m %d", "%d %m %y", "%m %d %y"),
    *(form.replace("%b", month) for form in ("%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y") for month in ("%b", "%B")),
)
_WORDS_IN_ORDER = (
    ("base|baseline", "pre|pretest|before|initial", "mid|during", "post|posttest|after", "follow|followup|retention"),
    ("train|training|enrol|enroll|calibration", "val|valid|validation", "test|testing", "retest"),
    ("morning|am", "noon", "afternoon|pm", "evening", "night"),
    ("first", "second", "third", "fourth", "fifth", "last|final"),
)


def in_time(sessions: Iterable[Any]) -> list[str]:
    """The different sessions, the earliest first: by dates, by words such as pre and post, or else in natural order."""
    names = distinct(sessions)
    return list(next(iter(_readings(tuple(names))), names))


def order_is_evident(sessions: Iterable[Any]) -> bool:
    """False where `in_time` has to guess, as between day and month, or between names that are unlike words."""
    names = distinct(sessions)
    if readings := _readings(tuple(names)):
        return len(set(readings)) == 1
    return len({tuple(re.findall(r"[^\W\d_]+", name.casefold())) for name in names}) <= 1


@functools.lru_cache(256)
def _readings(names: tuple[str, ...]) -> list[tuple[str, ...]]:
    """The order under each date format or list of words that fits all `names`. Ties stay as they are."""
    texts = [name.casefold() for name in names]
    times: list[Any] = [_dates(texts, form) for form in _DATE_FORMATS]
    times += [_places(texts, words) for words in _WORDS_IN_ORDER]
    return [tuple(sorted(names, key=dict(zip(names, each, strict=True)).__getitem__)) for each in times if each]


def _dates(texts: Sequence[str], form: str) -> list[datetime]:
    found = [match[0] for text in texts if (match := _DATE.search(text))]
    try:
        dates = [datetime.strptime(" ".join(re.findall("[0-9]+|[a-z]+", date)), form) for date in found]
    except ValueError:
        return []
    return dates if len(dates) == len(texts) and all(1900 <= date.year < 2100 for date in dates) else []


def _places(texts: Sequence[str], words: Sequence[str]) -> list[int]:
    """Each text's position among `words`, if each has one and numbers do not come first, as in day2_morning."""
    places, beginnings = [], set()
    for text in texts:
        found = [
            (n, match) for n, word in enumerate(words) if (match := re.search(f"(?<![a-z])({word})(?![a-z])", text))
        ]
        if not found:
            return []
        place, first = min(found, key=lambda each: each[1].start())
        places.append(place)
        beginnings.add(text[: first.start()])
    return places if len(beginnings) == 1 else []
