"""Text tables and worksheets, in whatever dialect they were saved."""
