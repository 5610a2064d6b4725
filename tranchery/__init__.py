"""The Python client of a tranchery service. It loads none of the mathematics, so it is quick to import."""

from tranchery.answers import Answer
from tranchery.client import Client
from tranchery.errors import JobCancelledError, ProblemError, TrancheryError, UnreachableError
from tranchery.jobs import Job

__all__ = ["Answer", "Client", "Job", "JobCancelledError", "ProblemError", "TrancheryError", "UnreachableError"]
