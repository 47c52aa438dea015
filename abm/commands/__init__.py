"""The Python function behind each command, and the result object that it returns."""
