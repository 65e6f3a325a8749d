"""Enhancement of real recordings: untidy, of any length, in an unknown room."""
