"""Rooms, heads, noise, and their mixture into a scene."""
