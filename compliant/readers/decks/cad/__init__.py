"""STEP and IGES files, meshed by netgen.

`reader` runs in the product's process. `worker` and the modules that import netgen run in a child process.
"""
