"""Speed, memory and endurance, each as a ratio to a peer or a stated baseline measured in the same run."""

import app  # noqa: F401  (one BLAS thread, as in the service)
