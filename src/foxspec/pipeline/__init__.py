"""The workflow's plan and its jobs: the only code that knows the layout of a results folder."""
