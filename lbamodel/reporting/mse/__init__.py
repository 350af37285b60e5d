"""The pages of `spr` and `evaluate`."""
