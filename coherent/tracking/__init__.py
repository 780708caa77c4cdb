"""The sets of successive windows, linked by the water that they share."""
