"""Examples that are too large to ship, and are generated instead."""
