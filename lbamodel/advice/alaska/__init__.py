"""The State of Alaska's harvest strategy."""
