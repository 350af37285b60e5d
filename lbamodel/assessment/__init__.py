"""What the user wrote: settings, tables and their checks. It loads neither PyMC nor Numba."""
