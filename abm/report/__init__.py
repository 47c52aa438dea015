"""Figures, the HTML report and the ODD description."""
