"""Runs a case of real parts on other meshes: mirrored, or in triangles with noise."""

from dataclasses import replace

import numpy as np
from grids import shuffled

from compliant.mesh import Cells, Mesh
from compliant.model import parts

MIRROR = np.diag([1.0, 1.0, -1.0])


def on_meshes(monkeypatch, change):
    read_all = parts.PartReader.read_all

    def read_changed(reader, faults):
        read_all(reader, faults)
        reader.meshes |= {name: change(mesh) for name, mesh in reader.meshes.items()}

    monkeypatch.setattr(parts.PartReader, "read_all", read_changed)


def in_triangles_with_noise(mesh):
    halves = [
        replace(block, kind="triangle", nodes=block.nodes[:, corners])
        for block in mesh.blocks
        for corners in ([[0, 1, 2], [0, 2, 3]] if block.kind == "quad" else [[0, 1, 2]])
    ]
    keys = "nodes", "ids", "thickness", "youngs_modulus", "poisson_ratio", "density"
    triangles = Cells("triangle", *(np.concatenate([getattr(half, key) for half in halves]) for key in keys))
    return Mesh(mesh.points + np.random.default_rng(0).normal(0, 0.02, mesh.points.shape), (triangles,))


def mirrored_mesh(mesh):
    return shuffled(Mesh(mesh.points @ MIRROR, mesh.blocks))


def mirrored_tables(value, key=None):
    if isinstance(value, dict):
        return {name: mirrored_tables(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return (MIRROR @ value).tolist() if key == "at" else [mirrored_tables(item) for item in value]
    return value
