"""A config file or dict to validated, immutable studies."""
