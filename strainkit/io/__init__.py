"""Files in, Datasets out, and Datasets back to files."""
