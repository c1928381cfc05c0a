"""Tell the EMG columns from time, counters, labels and other sensors."""

import re
from functools import lru_cache

import numpy as np

from emgbio.formats.contents import Column, Contents, folded
from emgbio.formats.units import SECONDS, VOLTS, measures_something_else

EMG = "EMG"
TIME = "time"
COUNTER = "counter"
LABEL = "label"
MOTION = "motion"
RATE = "sampling rate"
OTHER = "not EMG"

# The first word that matches decides: "EMG time" is time, but "index finger EMG" is EMG.
_ROLE_WORDS = [
    (TIME, r"times?|timestamps?|datetime|elapsed|zeit|tiempo|tempo|temps|tijd|时间|時間|시간|время"),
    (MOTION, r"acc[xyz]?|accel\w*|gyr\w*|mag[xyz]|magnet\w*|quat\w*|orientation|euler"),
    (LABEL, r"labels?|class|gestures?|(re)?stimulus|markers?|triggers?|events?|annotations?"),
    (OTHER, r"sync|switch|battery"),
    (EMG, r"\w*emg\w*|exg"),
    (COUNTER, r"counter|seq|sequence|frames?|packets?|package|idx|unnamed"),
    (MOTION, r"imu|roll|pitch|yaw|angle|force|torque|moment|glove|position|velocity|inclin"),
    (LABEL, r"(re)?repetition|rep|trial|subject|participant|session|target|pose|movement|activity|id"),
    (OTHER, r"ecg|ekg|eog|eda|gsr|ppg|resp|temp|temperature|rssi|status|digital|date"),
]
_ROLE_NAMES = [
    (TIME, r"t|ts|sec|secs|seconds|ms|millis|micros"),
    (COUNTER, r"#|n|no\.?|nr|row|count|index|samples?([ _]?(index|number|num|no|nr|count))?"),
    (MOTION, r"[agmqf][xyz]\d*|qw|(.*[\W_])?mag[\W_\d]*[xyz]\b.*"),
    (RATE, r"fs|sampl(e|ing)[ _]?(rate|frequency)"),
]
_NUMBERED_CHANNEL = re.compile(r"(ch|chan|channel|sensor|electrode)[ _.#-]*\d+")
_CLOCK = re.compile(r"\s*([\d./-]+[ T])?\d\d?:\d\d:\d\d([.,]\d+)?(Z|[+-][\d:]+)?\s*")
_MUSCLE = re.compile(
    r"bicep|tricep|flexor|extensor|delt|trapez|brachi|pronator|supinator|pector|gastroc|soleus|tibialis"
    r"|vastus|rectus|glute|\b(fc[ru]|ec[ru]|fd[spi]|edc|apb)\b"
)
# Fewer values than this can rise or stay level by chance.
_ENOUGH_TO_JUDGE = 16


@lru_cache(maxsize=8192)
def role_of_name(name: str) -> str | None:
    for role, pattern in _ROLE_NAMES:
        if re.fullmatch(pattern, folded(name)):
            return role
    words = re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    for role, pattern in _ROLE_WORDS:
        if any(re.fullmatch(pattern, word) for word in words):
            return role
    return None


def assign_roles(contents: Contents) -> None:
    """Give every column a role. Those that nothing speaks against are EMG."""
    for column in contents.columns:
        column.role = _declared_role(column)
    if not contents.only_signals:
        _find_bookkeeping([column for column in contents.columns if column.role in (None, EMG)])
    undecided = [column for column in contents.columns if column.role is None]
    if any(column.role == EMG for column in contents.columns):
        # Noraxon says EMG only for sensors without a muscle. In a table, little else is in microvolts.
        likely = [column for column in undecided if column.unit == "uV" and not contents.only_signals]
    else:
        likely = [column for column in undecided if column.unit in VOLTS] or _numbered_channels(undecided) or undecided
    for column in undecided:
        column.role = EMG if column in likely or _MUSCLE.search(folded(column.name)) else OTHER


def _declared_role(column: Column) -> str | None:
    if column.values.dtype.kind == "f" and _is_empty(column.values) and not column.unreadable:
        return "empty"
    role = column.role or role_of_name(column.name)
    if role in (None, COUNTER) and column.unit in SECONDS:
        return TIME
    if not column.role and role in (None, EMG) and column.unit and measures_something_else(column.unit):
        return OTHER
    if role is None and not column.numeric:
        return TIME if len(column.values) and _CLOCK.fullmatch(str(column.values[0])) else "text"
    if role == COUNTER and not column.role and column.numeric and _oscillates(column.values):
        return None  # "index" is also a finger
    return role


def _oscillates(values: np.ndarray) -> bool:
    """EMG changes direction all the time, which tells it from bookkeeping at a glance."""
    start = values[:64]
    return bool(np.count_nonzero(start[1:] < start[:-1]) > 8)


def _is_empty(values: np.ndarray) -> bool:
    return not len(values) or bool(np.isnan(values[0]) and np.isnan(values).all())


def _numbered_channels(columns: list[Column]) -> list[Column]:
    numbered = [column for column in columns if _NUMBERED_CHANNEL.search(folded(column.name))]
    return numbered if len(numbered) > max(1, len(columns) / 2) else []


def _find_bookkeeping(columns: list[Column]) -> None:
    """Find time, counters and labels by their values, and a motion sensor by its three axes."""
    found = {column: role for column in columns if not column.role and (role := _role_of_values(column.values))}
    # Between two signals, a series that seldom changes is a failing electrode rather than a label.
    signals = [index for index, column in enumerate(columns) if column not in found]
    for column in columns[signals[0] : signals[-1]] if signals else []:
        if found.get(column) == LABEL:
            del found[column]
    axes = [column for column in columns if column.name.lower() in ("x", "y", "z")]
    if len(axes) == 3:
        found |= dict.fromkeys(axes, MOTION)
    if len(found) < len(columns):
        for column, role in found.items():
            column.role = role


def _role_of_values(values: np.ndarray) -> str | None:
    if len(values) < _ENOUGH_TO_JUDGE or _oscillates(values):
        return None
    values = values[np.isfinite(values)].astype(np.float64)
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    if not len(changes):
        return None
    whole = bool((values == np.round(values)).all())
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if whole and values[0] < 1e9 and np.count_nonzero(steps == 1) > 0.9 * len(steps):
        return COUNTER
    if rising > len(steps) / 10 and rising >= 8 and falling <= len(steps) // 500:
        return TIME
    if whole and len(changes) <= len(values) / 50 and (np.diff(changes) >= _ENOUGH_TO_JUDGE).all():
        return LABEL
    return None
