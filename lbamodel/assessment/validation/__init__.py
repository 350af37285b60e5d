"""Rules that find likely slips of the hand in the tables. `suspect_values.py` applies them."""
