"""The edge where Hydra's configs become components."""
