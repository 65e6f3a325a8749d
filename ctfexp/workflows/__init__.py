"""Whole runs, from overrides to a report, for the command line and for Python. Hydra lives here."""
