"""Signal-to-noise measures, and the paper's comparisons."""
