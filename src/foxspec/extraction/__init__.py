"""Flat-relative optimal extraction (FOX)."""
