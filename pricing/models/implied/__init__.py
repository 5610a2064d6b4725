"""Models that are a finite set of scenarios, with weights implied by quotes."""
