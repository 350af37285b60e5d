"""What the user wrote: settings, tables, units, checks and the GMACS reader."""
