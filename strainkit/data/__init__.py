"""Readers, writers, named data sets and synthetic data: everything here gives or takes a Dataset."""
