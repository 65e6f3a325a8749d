"""What a scene is: its description, and its audio."""
