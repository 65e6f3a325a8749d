"""The command line: the only part that imports Hydra or prints."""
