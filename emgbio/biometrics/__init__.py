"""Enrolling people without training, and checking them later."""
