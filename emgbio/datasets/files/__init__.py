"""Your own recordings as a dataset."""

from emgbio.datasets.files.dataset import Files

__all__ = ["Files"]
