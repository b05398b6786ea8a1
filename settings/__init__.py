"""Nameplate and protection settings, number formats and the register map."""
