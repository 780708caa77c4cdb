"""A file as a `Store` of variables, and the names and units by which they are known."""
