"""Rules that find likely slips of the hand in the tables. `slips.py` applies them."""
