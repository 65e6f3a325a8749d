"""What is asked for: the config, checked once into frozen records."""
