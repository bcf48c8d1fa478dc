"""What is random: the distribution of each of a model's inputs."""
