"""The agents: column store, scheduler, collectors and the Mesa model."""
