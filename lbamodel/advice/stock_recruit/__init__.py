"""The stock-recruit curve of Tiers 1 and 2: its model, its fit and its MSY."""
