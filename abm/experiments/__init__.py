"""Replicates, cross-checks and everything else that needs more than one run."""
