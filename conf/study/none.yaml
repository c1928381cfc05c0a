# A single run.
