"""Figures, HTML pages, terminal tables and W&B."""
