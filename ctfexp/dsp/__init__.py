"""Signal-processing building blocks."""
