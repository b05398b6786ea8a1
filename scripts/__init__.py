"""The relay87 command: one file for each verb."""
