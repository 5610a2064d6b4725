"""Contract terms, schedules and conventions, and the legs of a CDS."""
