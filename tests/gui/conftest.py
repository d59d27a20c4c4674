import gc

import pytest

from labprog.gui.window import Window


@pytest.fixture(autouse=True)
def _collect_on_the_gui_thread():
    """As the application does: a collection on a job's thread would delete graphics items there."""
    gc.disable()
    yield
    gc.collect(1)
    gc.enable()


@pytest.fixture
def window(qtbot):
    """The main window, shown."""
    window = Window()
    window.show()
    yield window
    window.workspace.shut_down()
    window.workspace.jobs.stop(patience_s=120)
    window.hide()
    window.deleteLater()


@pytest.fixture
def settle(qtbot, window):
    """Waits until no job runs, and the visible page shows the result."""

    def wait():
        qtbot.waitUntil(lambda: not window.workspace.jobs.running, timeout=300_000)
        window.tabs.offer()
        window.tabs.currentWidget().currentWidget().refresh_now()
        if window.workspace.jobs.running:
            wait()

    return wait
