"""Weld distortion: the thermo-elasto-plastic analysis of a joint, its table, and its loads on shells."""
