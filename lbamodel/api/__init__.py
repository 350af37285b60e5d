"""The public functions. Each command is a thin call of one, and each imports what it needs when it is called."""
