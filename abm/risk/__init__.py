"""An exposed population against its control: effects, recovery and margins."""
