"""Waveform records: COMTRADE and CSV, units, resampling and manifests."""
