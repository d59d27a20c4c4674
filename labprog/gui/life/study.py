"""What the Life tab holds for one session."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from labprog.analysis.health import HealthMonitor, HealthOptions
from labprog.analysis.health_results import Health
from labprog.core.progress import Progress
from labprog.gui.cycles.derived import Derived, cutoff_of, measuring
from labprog.gui.file_session import FileSession
from labprog.gui.session import Session


class Study(Derived[Health]):
    """The user's choices, and the health that follows from them."""

    def __init__(self, options: HealthOptions, changed: Callable[[], object]) -> None:
        super().__init__("Forecasting the life of", changed)
        self.cycle: int | None = None
        """The cycle whose forecast is shown; None leaves the choice to the result."""
        self.choose(options, ())

    def choose(self, options: HealthOptions, sisters: tuple[Path, ...]) -> None:
        self.options, self.sisters = options, sisters
        self._monitors = cache(lambda cutoff_v: _monitor(options, sisters, cutoff_v))  # filled by a job
        self.outdate()

    def follow(self, session: Session) -> None:
        """Bring the result up to date, in the background."""
        table = session.table if isinstance(session, FileSession) else None
        monitors, cutoff_v, measure = self._monitors, cutoff_of(session), measuring(session)

        def work(progress: Progress) -> Health:
            if table:
                health = monitors(cutoff_v).assess(table, None, progress)
            else:
                cycles = measure(progress)
                health = monitors(cutoff_v).assess(cycles.capacities, cycles.pace, progress)
            _ = health.scores  # cached here, off the GUI thread
            return health

        self.update(session, work)

    def _failed(self, message: str) -> None:
        self._monitors.cache_clear()  # a cancelled job may still be using its monitor
        super()._failed(message)


def _monitor(options: HealthOptions, sisters: tuple[Path, ...], cutoff_v: float | None) -> HealthMonitor:
    from labprog.storage.ageing import read_ageing

    return HealthMonitor(options, [read_ageing(path, cutoff_v)[0] for path in sisters])
