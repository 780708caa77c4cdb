"""Speed and memory, beside the baselines."""
