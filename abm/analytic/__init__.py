"""Demographic theory, useful with or without the simulator."""
