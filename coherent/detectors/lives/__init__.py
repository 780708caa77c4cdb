"""Sets that are born and die: found in the features of an inflated operator, and dated."""
