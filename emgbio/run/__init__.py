"""One run: train, evaluate, explain and report."""
