"""The results that the sources print, computed again."""
