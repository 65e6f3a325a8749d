"""Config to tasks, tasks to scores, and where both are kept."""
