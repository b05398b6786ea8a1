"""cocotb benches and all other tests."""
