"""Drafts a first case from meshes alone."""
