"""Plots and the static HTML report."""
