"""A user's files: read in `reading`, written in `writing`, and the EPA's translated in `epa`."""
