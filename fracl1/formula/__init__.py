"""Text to safe expressions, with their values, derivatives and series."""
