"""Decide which columns are EMG, by their names and by their signals. Where the two disagree, warn."""

from emgbio.formats.channels.by_name import find_channels

__all__ = ["find_channels"]
