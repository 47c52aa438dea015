"""Parameter sets, each value with its unit, meaning and source."""
