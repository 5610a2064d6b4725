"""The parts of one running process."""

from app.running.library import Library
from app.settings import Settings
from app.store.database import Database


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = settings.limits
        self.database = Database(settings.database_url)
        self.library = Library(settings, self.database)

    def start(self) -> None:
        self.database.migrate()

    def stop(self) -> None:
        self.database.close()
