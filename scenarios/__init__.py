"""Bundled scenarios and short experiment scripts."""
