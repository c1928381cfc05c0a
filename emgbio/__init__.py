"""Identify people and recognise gestures from surface EMG, and explain how."""

__version__ = "0.1.0"
