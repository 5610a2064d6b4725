"""What every route shares: access, errors, JSON bodies, logs and metrics."""
