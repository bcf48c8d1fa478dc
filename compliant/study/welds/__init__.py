"""Weld databases: how they are planned, built and stored, and how a case uses them."""
