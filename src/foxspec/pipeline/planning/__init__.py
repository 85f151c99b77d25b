"""Before Snakemake builds its graph: what frames there are, and which calibration, batch and star each has."""
