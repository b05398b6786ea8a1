"""Platforms, pin-outs and the FPGA toolchain."""
