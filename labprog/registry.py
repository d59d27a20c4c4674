"""Finds plugins, and loads each in its own guard."""

import importlib.util
import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Generic, TypeVar

import pluggy

from labprog import hookspecs
from labprog.core.documents import read_document, write_document
from labprog.core.driver import Driver
from labprog.core.errors import LabprogError
from labprog.core.estimator import Estimator, FeedbackLoop
from labprog.core.folders import user_folder
from labprog.core.metric import Metric
from labprog.core.model import Model
from labprog.core.predictor import LoadModel, Predictor
from labprog.core.reader import Reader
from labprog.core.scheme import Scheme
from labprog.core.settings import Settings

T = TypeVar("T")

KINDS: dict[str, type] = {
    "model": Model,
    "estimator": Estimator,
    "loop": FeedbackLoop,
    "load": LoadModel,
    "predictor": Predictor,
    "metric": Metric,
    "reader": Reader,
    "driver": Driver,
    "scheme": Scheme,
}
CHOICES_FILE, CHOICES_VERSION = "plugins.toml", 1


@dataclass(frozen=True)
class Entry(Generic[T]):
    """One thing that a plugin offers."""

    kind: str
    name: str
    package: str
    item: T


@dataclass(frozen=True)
class Source:
    """A plugin module. `package` names it to the user; `origin` says where it comes from."""

    package: str
    origin: str
    load: Callable[[], object]


@dataclass(frozen=True)
class Failure:
    package: str
    message: str


class _Choices(Settings):
    disabled: tuple[str, ...] = ()


class Registry:
    """The plugins of one process. A kind is collected when it is first asked for."""

    def __init__(self, sources: Iterable[Source], disabled: Iterable[str] = ()) -> None:
        self.sources = list(sources)
        self.disabled = frozenset(disabled)
        self.failures: list[Failure] = []
        self._entries: dict[str, dict[str, Entry[Any]]] = {}
        self._locks = {kind: threading.Lock() for kind in KINDS}  # loading the models must not hold up the drivers
        self._packages: dict[str, str] = {}
        self._manager = pluggy.PluginManager("labprog")
        self._manager.add_hookspecs(hookspecs)
        for index, source in enumerate(self.sources):
            if source.package not in self.disabled:
                self._register(str(index), source)

    def entries(self, kind: str) -> list[Entry[Any]]:
        """Everything of one kind, in the order offered."""
        with self._locks[kind]:
            if kind not in self._entries:
                self._entries[kind] = self._collect(kind)
            return list(self._entries[kind].values())

    def all(self, base: Callable[..., T]) -> list[T]:
        """Everything that fulfils a contract, such as `CellModel` or `Reader`."""
        # `base` is typed as a callable because mypy refuses an abstract class for type[T].
        return [entry.item for entry in self.entries(_kind_of(base)) if base in type(entry.item).__mro__]

    def get(self, base: Callable[..., T], name: str) -> T:
        """The one of that contract with this name."""
        offered = {getattr(item, "name"): item for item in self.all(base)}  # noqa: B009 - T has no bound
        if name not in offered:
            hint = " Some plugins did not load: see `labprog plugins`." if self.failures or self.disabled else ""
            raise LabprogError(f"There is no {_kind_of(base)} '{name}'. Choose from: {', '.join(offered)}.{hint}")
        return offered[name]

    def _register(self, key: str, source: Source) -> None:
        try:
            self._manager.register(source.load(), key)
            self._manager.check_pending()
        except (Exception, SystemExit) as error:
            self.failures.append(Failure(source.package, f"could not be loaded: {type(error).__name__}: {error}"))
            if self._manager.has_plugin(key):
                self._manager.unregister(name=key)
        self._packages[key] = source.package

    def _collect(self, kind: str) -> dict[str, Entry[Any]]:
        found: dict[str, Entry[Any]] = {}
        for implementation in getattr(self._manager.hook, f"labprog_{kind}s").get_hookimpls():
            package = self._packages[implementation.plugin_name]
            try:
                items = list(implementation.function())
            except Exception as error:
                self.failures.append(Failure(package, f"labprog_{kind}s failed: {type(error).__name__}: {error}"))
                continue
            for item in items:
                if fault := _fault(kind, item, found):
                    self.failures.append(Failure(package, fault))
                else:
                    found[item.name] = Entry(kind, item.name, package, item)
        return found


def _fault(kind: str, item: Any, found: dict[str, Entry[Any]]) -> str | None:
    if not isinstance(item, KINDS[kind]):
        return f"labprog_{kind}s must return instances of {KINDS[kind].__name__}, not {item!r}"
    name = getattr(item, "name", None)
    if not isinstance(name, str):
        return f"the {kind} {type(item).__name__} has no name"
    return f"the {kind} name '{name}' is taken by {found[name].package}" if name in found else None


def _kind_of(base: Any) -> str:
    return next(kind for kind, root in KINDS.items() if issubclass(base, root))


def installed_sources() -> list[Source]:
    """The entry points, labprog's own first so that a name stays stable, then the files in the user's folder."""
    sources = [
        Source(point.dist.name, f"{point.value}, version {point.dist.version}", point.load)
        for point in entry_points(group="labprog")
        if point.dist
    ]
    sources.sort(key=lambda source: (source.package != "labprog", source.package))
    return sources + [file_source(path) for path in sorted(user_folder("plugins").glob("*.py"))]


def file_source(path: Path) -> Source:
    """A plugin that is one Python file."""
    return Source(path.name, str(path), partial(_import_file, path))


def _import_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"labprog_user_{path.stem}", path)
    assert spec
    assert spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def disabled_packages() -> frozenset[str]:
    """The plugins that the user has switched off."""
    path = user_folder(CHOICES_FILE)
    return frozenset(read_document(path, _Choices, "plugin list", CHOICES_VERSION).disabled if path.exists() else ())


def set_enabled(package: str, enabled: bool) -> None:
    """Switch a plugin on or off, for all that is started from now on."""
    disabled = disabled_packages() - {package} if enabled else disabled_packages() | {package}
    user_folder().mkdir(parents=True, exist_ok=True)
    write_document(user_folder(CHOICES_FILE), _Choices(disabled=tuple(sorted(disabled))), CHOICES_VERSION)
    plugins.cache_clear()


@cache
def plugins() -> Registry:
    """The installed plugins."""
    return Registry(installed_sources(), disabled_packages())
