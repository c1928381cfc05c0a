"""What the name of a column says about it."""

import re
from functools import lru_cache

from emgbio.formats.contents import folded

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
    (OTHER, r"sync|(foot)?switch|battery|ttl|trig|threshold"),
    (EMG, r"\w*emg\w*|exg"),
    (COUNTER, r"counter|seq|sequence|frames?|packets?|package|idx|unnamed"),
    (MOTION, r"imu|roll|pitch|yaw|angle|force|torque|moment|glove|position|velocity|inclin"),
    (MOTION, r"gonio\w*|dynamo\w*|loadcell|forceplate|grf|cop[xyz]?"),
    (LABEL, r"(re)?repetition|rep|trial|subject|participant|session|target|pose|movement|activity|id"),
    (LABEL, r"comments?|remarks?|notes?|marks?"),
    (OTHER, r"ecg|ekg|eog|eda|gsr|ppg|resp|temp|temperature|rssi|status|digital|date"),
]
_ROLE_NAMES = [
    (TIME, r"t|ts|sec|secs|seconds|ms|millis|micros"),
    (COUNTER, r"#|n|no\.?|nr|row|count|index|samples?([ _]?(index|number|num|no|nr|count))?"),
    (COUNTER, r"emg[\W_]*(count(er)?|frame|packet|seq|sample[\W_]*(index|number|count))"),
    (MOTION, r"[agmqfp][xyz]\d*|qw|(.*[\W_])?mag[\W_\d]*[xyz]\b.*"),
    (RATE, r"(emg[\W_]*)?(fs|srate|sampl(e|ing)[ _]?(rate|freq|frequency))([\W_]*emg)?|emg[\W_]*(rate|freq)"),
    (OTHER, r"stim[\W_\d]*|emg[\W_\d]*(gain|range|scale|resolution|mode|status|state|quality|on|valid|onset)"),
]
_DERIVED = re.compile(
    r"rms|env|envelopes?|envolvente|enveloppe|inviluppo|hüllkurve|rect|rectif\w+|abs|mav|arv|integr\w+|smooth\w*"
    r"|filt|filter\w*|filtr\w+|gefiltert|bandpass\w*|highpass\w*|lowpass\w*|notch\w*|[bhl]pf|clean|cleaned|processed"
    r"|denoised|norm|normali[sz]ed|activated|activation|active|activity|amplitude|onsets?|offsets?"
)
_FEATURES = {"wl", "zc", "ssc", "wamp", "mnf", "mdf"}
_TRIAL = re.compile(r"(trial|sweep|epoch|frame|rep|repetition|take)s?[\W_]*\d+")
_BAND = re.compile(r"\s*\([^()]*\d\s*hz[^()]*\)")
_PLAIN_WORDS = {"raw", "emg", "semg", "signal", "value", "data"}
# Latin stems, which most languages keep.
_MUSCLE = re.compile(
    r"b[ií][cz]ep|bicip|tr[ií][cz]ep|tricip|flexor|extensor|delt|trapez|brachi|braqui|pronat|supinat|pector|gastroc"
    r"|gemel|s[oó]le[uo]|tibial|peron[eé]|vast[uo]|rectus|gl[uú]te|quadric|semitend|sartori|a[bd]duct|masset"
    r"|\b(fc[ru]|ec[ru]|fd[spi]|edc|apb)\b"
)
_NUMBERED_CHANNEL = re.compile(r"(ch|chan|channel|sensor|electrode)[ _.#-]*\d+")
_SCALP_SITE = re.compile(r"(fp|af|f|fc|ft|c|cp|t|tp|p|po|o|a|m)(\d\d?|z)(-\w+)?")
_SURE_SCALP_SITE = re.compile(r"(fp[12z]|fcz|cpz|cz|oz)(-\w+)?")


@lru_cache(maxsize=8192)
def role_of_name(name: str) -> str | None:
    for role, pattern in _ROLE_NAMES:
        if re.fullmatch(pattern, folded(name)):
            return role
    words = _words(name)
    for role, pattern in _ROLE_WORDS:
        if any(re.fullmatch(pattern, word) for word in words):
            return role
    return None


@lru_cache(maxsize=8192)
def names_a_muscle(name: str) -> bool:
    return _MUSCLE.search(folded(name)) is not None


@lru_cache(maxsize=8192)
def names_a_numbered_channel(name: str) -> bool:
    return _NUMBERED_CHANNEL.search(folded(name)) is not None


@lru_cache(maxsize=8192)
def names_a_derivative(name: str) -> bool:
    """Whether the name is like "Biceps RMS" or "emg1_filtered". "Rect fem" is a muscle."""
    words = _words(name)
    return any(_DERIVED.fullmatch(word) for word in words[words[:1] == ("rect",) :])


def names_a_feature(name: str) -> bool:
    return not _FEATURES.isdisjoint(_words(name))


def names_a_trial(name: str) -> bool:
    return _TRIAL.fullmatch(folded(name)) is not None


def without_band(name: str) -> str:
    """What "EMG (5 - 500 Hz)" and "EMG (30 - 250 Hz)" share."""
    return _BAND.sub("", folded(name))


def stem(name: str) -> tuple[str, ...]:
    """What "EMG 1 raw" and "RMS 1" share, or "TA" and "TA-RMS"."""
    tokens = re.findall(r"[^\W\d_]+|\d+", _spaced(name))
    return tuple(token for token in tokens if token not in _PLAIN_WORDS and not _DERIVED.fullmatch(token))


@lru_cache(maxsize=8192)
def family(name: str) -> str:
    """What "ch1" and "ch12" share. Empty for a name without letters."""
    return " ".join(_words(name))


def scalp_sites(names: list[str]) -> set[str]:
    """Those that name EEG electrodes. F3 and C4 could be anything, unless Cz or Fp1 is there as well."""
    sure = any(_SURE_SCALP_SITE.fullmatch(folded(name)) for name in names)
    return {name for name in names if "eeg" in _words(name) or (sure and _SCALP_SITE.fullmatch(folded(name)))}


def _spaced(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=EMG)(?=[A-Z][a-z]|RMS)", " ", name))


@lru_cache(maxsize=8192)
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+", _spaced(name)))
