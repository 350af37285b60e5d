"""The files of the State of Alaska's length-based analysis (LBA), read and converted to an assessment."""
