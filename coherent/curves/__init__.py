"""A closed curve in a flow: how to carry it, measure it and fill it with points."""
