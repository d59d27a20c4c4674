"""A file in the channel list."""

from pathlib import Path
from typing import Any

from labprog.core.errors import LabprogError
from labprog.core.progress import Progress
from labprog.core.samples import Record
from labprog.gui.clock import Clock
from labprog.gui.history import History
from labprog.gui.jobs import Jobs
from labprog.gui.log import Log
from labprog.gui.session import Choices, Session, Status


class FileSession(Session):
    """Reads a file, shows its measurements, then analyses it. A capacity table becomes the kind `table`."""

    path: Path

    def __init__(self, path: Path, layout: Any, choices: Choices, jobs: Jobs, log: Log) -> None:
        super().__init__(path.name, path, choices, jobs, log)
        self.kind = "file"
        self.layout = layout
        self.record: Record | None = None
        self.table: Any = None
        """What `read_capacity_table` gave, if `kind` is `table`."""
        self.status = Status("Reading", "busy")
        jobs.start(f"Reading {self.name}", self._read, self._show_record, self._fail, owner=self)

    def load_record(self, progress: Progress) -> Record:
        if self.record is None:
            raise LabprogError(f"{self.name} has no samples to work on.")
        return self.record

    def retrack(self) -> None:
        pass

    def _read(self, progress: Progress) -> tuple[Record, History]:
        from labprog.storage.reading import read

        record = read(self.path, self.layout, progress)
        return record, History.of(record.samples)

    def _show_record(self, result: tuple[Record, History]) -> None:
        self.record, self.measured = result
        self.clock = Clock(self.record.started)
        self.revision += 1
        self.set_status(Status("Read"))

    def _fail(self, message: str) -> None:
        self.set_status(Status("Not read", "error", message))
