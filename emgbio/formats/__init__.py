"""Read one recording, whatever saved it, and make it fit another."""

from emgbio.formats.alignment import align
from emgbio.formats.archives import unpack
from emgbio.formats.headers import companions
from emgbio.formats.labels import read_labels
from emgbio.formats.reading import read_recording, read_trials
from emgbio.formats.recording import Event, ReadOptions, Recording
from emgbio.formats.timing import is_emg_rate

__all__ = [
    "Event",
    "ReadOptions",
    "Recording",
    "align",
    "companions",
    "is_emg_rate",
    "read_labels",
    "read_recording",
    "read_trials",
    "unpack",
]
