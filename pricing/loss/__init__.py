"""From conditional default probabilities to losses: the loss methods and their kernels."""
