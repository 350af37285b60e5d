"""The sections of the control file, from version 2.20."""
