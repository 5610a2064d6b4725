"""Compiling kernels before anyone waits for them, by running examples."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from app.calculations.registry import AnyCalculation
from app.examples.example import Example
from app.reading.documents import validate
from app.running.repository import Repository
from app.running.run import Run
from app.settings import Limits, Settings

logger = logging.getLogger(__name__)


def warm_up(examples: Iterable[tuple[AnyCalculation, Example]]) -> None:
    # The examples fit the default limits, which the operator may have lowered.
    repository = Repository(Settings.model_construct(limits=Limits.model_construct()))
    with _saying_so():
        for calculation, example in examples:
            Run(calculation, validate(dict(example.body), calculation.request, repository.limits), repository).answer()


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            logger.info("Compiling the pricing kernels. This happens once: later starts reuse the compiled code.")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _saying_so() -> Iterator[None]:
    with event.install_listener("numba:compile", _FirstCompilation()):
        yield
