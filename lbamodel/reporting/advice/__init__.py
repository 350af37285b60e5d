"""The sections that give advice, in any report."""
