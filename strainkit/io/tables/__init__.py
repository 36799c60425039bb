"""Text to columns: the steps that every reader of a table shares."""
