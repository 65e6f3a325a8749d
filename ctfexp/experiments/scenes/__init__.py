"""Scenes: their descriptions, which are listed before any audio is made, and their signals."""
