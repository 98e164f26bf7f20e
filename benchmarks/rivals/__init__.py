"""Other ways to the same answers."""
