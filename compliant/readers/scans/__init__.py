"""Scans of parts: point clouds and meshes, as points on the scanned face."""
