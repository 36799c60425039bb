"""Linear algebra and splines, with no geodesy."""
