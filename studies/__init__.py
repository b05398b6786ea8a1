"""Scoring, campaigns, latency, plots and reports."""
