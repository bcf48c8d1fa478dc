"""How a model's inputs become measures, forces and fields."""
