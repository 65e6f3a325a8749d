"""Stored scores to tables, figures, verdicts and one HTML page.

`results.py` makes the tidy table of an experiment's scores, and of it the table of their means.
Each kind of table and figure in `parts.py` is a function of those, and `build.py` writes them.
"""
