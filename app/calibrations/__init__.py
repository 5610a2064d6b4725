"""One module a family of calibrations, each declaring a `Calibrator`."""
