"""Bundled speech, head responses and published scores; see CREDITS.md."""
