"""Coordinate systems and rigid motions. Angles are in degrees."""

from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """A rectangular ("R"), cylindrical ("C": r, θ, z) or spherical ("S": r, θ from z, φ about z) system."""

    origin: Array
    axes: Array  # (3, 3), one axis in each row
    kind: str = "R"

    def place(self, coordinates: Array) -> Array:
        """The global positions of points (..., 3) that are given in this system."""
        return self.origin + rectangular(coordinates, self.kind) @ self.axes


GLOBAL = Frame(np.zeros(3), np.eye(3))


def rectangular(coordinates: Array, kind: str) -> Array:
    if kind == "R":
        return coordinates
    r, θ, third = coordinates[..., 0], np.radians(coordinates[..., 1]), coordinates[..., 2]
    if kind == "C":
        return np.stack([r * np.cos(θ), r * np.sin(θ), third], axis=-1)
    φ = np.radians(third)
    return np.stack([r * np.sin(θ) * np.cos(φ), r * np.sin(θ) * np.sin(φ), r * np.cos(θ)], axis=-1)


def axes_from(first: Array, in_plane: Array) -> Array | None:
    """Right-handed axes: along `first`, then towards `in_plane`. None if the two span no plane."""
    normal = np.cross(first, in_plane)
    if not np.linalg.norm(normal) > 1e-9 * np.linalg.norm(first) * np.linalg.norm(in_plane):
        return None
    first, normal = first / np.linalg.norm(first), normal / np.linalg.norm(normal)
    return np.array([first, np.cross(normal, first), normal])


def rotated(points: Array, centre: Array, axis: Array, angle: float) -> Array:
    """The points (points, 3) turned by `angle` degrees about an axis through `centre`.

    This is Rodrigues' formula. The axis must have a length.
    """
    k, arm, θ = axis / np.linalg.norm(axis), points - centre, np.radians(angle)
    # Rounding makes quarter turns exact.
    cos, sin = np.round([np.cos(θ), np.sin(θ)], 15)
    return centre + arm * cos + np.cross(k, arm) * sin + np.outer(arm @ k, k) * (1 - cos)
