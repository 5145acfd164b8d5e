"""Ready-made studies, each behind a command and a function of the same name."""
