"""One module for each kernel."""
