"""From a config to stored scores.

config/   what is asked for: the config, checked once into frozen records
scenes/   what a scene is: its description, and its audio
running/  plans, tasks, and the engines that work through them
storage/  the cache and the run folder
"""
