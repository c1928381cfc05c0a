# Only the groups' own settings.
