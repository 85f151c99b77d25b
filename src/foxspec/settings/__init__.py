"""The config: its keys, defaults and validation."""
