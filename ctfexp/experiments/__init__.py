"""From overrides to stored scores.

compose.py  overrides and YAML files become one config, which schema.py checks
plugins.py  its methods and metrics become functions that can travel to a worker
scenes/     its scenes are listed, and later rendered
plan.py     a task for each scene, after every mistake that can be found has been refused
run.py      takes what it can from cache.py, and has engines.py work through the rest in task.py
store.py    the run folder
"""
