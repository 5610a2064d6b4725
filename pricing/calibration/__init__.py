"""What every calibration shares: quotes as linear functions of expected losses, and least squares."""
