"""Config, stage registry, cache, runner and sweeps."""
