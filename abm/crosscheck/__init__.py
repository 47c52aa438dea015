"""The agents against theory."""
