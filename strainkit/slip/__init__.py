"""The slip methods, which turn position series into a history of slip on a fault."""
