"""From a declared calculation and a request to an answer: now, in a job, or again as a replay."""
