"""The files in which PIV programs list their vectors, a row for each."""
