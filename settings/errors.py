"""The errors that a user is meant to read."""


class InputError(ValueError):
    """Bad input. The message names the file and the cause; the command exits 2."""


class ToolError(RuntimeError):
    """A compiler, simulator or FPGA tool is missing or failed. The message says what to do."""
