"""Ways to run the relay: the model, Verilator, or a board on a serial port."""
