"""Files of position series, and of their offsets."""
