"""What the user asked for, as one value that runs itself and writes itself as Python and for papermill."""
