"""The one way from overrides to plans and on to a report, for the command line and for Python.

`planning` makes the plans, or `repeating` from a stored run, and `running` carries them out.
"""
