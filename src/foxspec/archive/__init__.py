"""Listing and fetching frames from the ESO archive, and the line list from VizieR."""
