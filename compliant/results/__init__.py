"""The results as plain data, and the statistics that fill them."""
