"""The arithmetic unit that the schemes share.

A scheme's logic is a set of equations (`program`). They are ordered once, when the gateware is generated
(`graph`, `schedule`), and run through one pipeline (`datapath`) with no branch and no stall, so every
sample takes the same number of clocks.
"""
