"""The Solara dashboard. It calls the public API and holds no science."""
