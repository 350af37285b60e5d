"""An import of the State's LBA, run at the State's own estimates."""
