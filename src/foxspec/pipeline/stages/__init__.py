"""A module for each job of the workflow. Each has `run(job) -> Record`."""
