"""The relay in NumPy, bit-exact with the gateware."""
