"""From a file's bytes to a `Store`, a table or named arrays."""
