"""Using a fitted pipeline on new signals: files, streams and other runtimes."""
