"""Readers and writers. Nothing here knows any biology."""
