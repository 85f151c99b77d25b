"""Flat-relative optimal extraction of raw HARPS frames."""
