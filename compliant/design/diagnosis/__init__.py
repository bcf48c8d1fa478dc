"""From the readings of built assemblies back to their causes, and to the shims that correct them."""
