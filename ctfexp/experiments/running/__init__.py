"""Plans, tasks, and the engines that work through them."""
