"""A simulated substation and its scenarios."""
