"""The relay in Amaranth."""
