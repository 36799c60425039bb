"""Text and figures that describe data and results."""
