"""The parts of one running process."""

from functools import partial

from app.calculations.registry import AnyCalculation
from app.jobs.attached import AttachedWorker
from app.jobs.queue import TaskQueue
from app.reports.catalogue import links_of
from app.running.repository import Repository
from app.running.run import Run
from app.settings import Settings
from app.store.database import Database
from schemas.calculation import CalculationRequest


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = settings.limits
        self.database = Database(settings.database_url)
        self.repository = Repository(settings, self.database)
        self.queue = TaskQueue(self.database)
        self.worker = AttachedWorker(settings, self.database)

    def run(self, calculation: AnyCalculation, request: CalculationRequest, result_id: str | None = None) -> Run:
        linker = partial(links_of, root_path=self.settings.root_path)
        return Run(calculation, request, self.repository, result_id, linker)

    def start(self) -> None:
        self.database.migrate()
        if self.settings.run_jobs:
            self.worker.start()

    def stop(self) -> None:
        self.worker.stop()
        self.database.close()
