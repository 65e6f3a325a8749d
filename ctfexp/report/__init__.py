"""Stored scores to tables, figures, verdicts and one HTML page."""
