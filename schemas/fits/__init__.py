"""One module a family of calibrations, each with its settings and its report. None imports `schemas.models`."""
