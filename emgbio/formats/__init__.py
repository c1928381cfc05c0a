"""Read one recording, whatever saved it, and make it fit another."""

from emgbio.formats.alignment import align
from emgbio.formats.archives import unpack
from emgbio.formats.reading import read_recording
from emgbio.formats.recording import ReadOptions, Recording

__all__ = ["ReadOptions", "Recording", "align", "read_recording", "unpack"]
