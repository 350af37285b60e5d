"""Several models, each peeled, combined into one distribution of the OFL and tried on the past."""
