"""Dereverberation methods: each takes `(channels, samples)` and returns `(samples,)`."""
