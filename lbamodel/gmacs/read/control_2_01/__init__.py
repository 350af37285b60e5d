"""The control file of version 2.01, read into the records of the later versions."""
