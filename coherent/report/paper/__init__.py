"""The layouts that only the paper's figures need, and their index page."""
