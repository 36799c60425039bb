"""A continuous field of velocity and strain rate, and how it is sampled and compared."""
