"""Replicates, sweeps and sensitivity designs, and the workers that run them."""
