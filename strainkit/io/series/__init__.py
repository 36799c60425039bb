"""Position time series: the Dataset, and the readers of its files."""
