"""Views of `core.figure.Figure`."""

from collections.abc import Sequence

from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QWidget

from labprog.core.figure import Figure
from labprog.gui.widgets.basic import SPACING, card
from labprog.gui.widgets.plot import Plot


class FigureView(Plot):
    """Draws one figure."""

    def show_figure(self, figure: Figure) -> None:
        self.set_labels(figure.x_label, figure.y_label, figure.title)
        with self.drawing():
            if figure.surface:
                self.surface(figure.surface)
            for index, series in enumerate(figure.series):
                name = series.label if series.label and series.label not in self._drawn else f"_{index}"
                if series.low is not None and series.high is not None:
                    self.band(f"_band {index}", series.x, series.low, series.high, index)
                self.line(name, series.x, series.y, index + bool(figure.surface), series.style)


class FigureGrid(QScrollArea):
    """Draws any number of figures, each on a card, and scrolls if they need more room."""

    def __init__(self, columns: int = 2) -> None:
        super().__init__(widgetResizable=True)
        self.views: list[FigureView] = []
        self._cards: list[QFrame] = []
        self._columns = columns
        self.setWidget(sheet := QWidget())
        self._grid = QGridLayout(sheet)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(SPACING)
        for place in range(columns):
            self._grid.setColumnStretch(place, 1)

    def show_figures(self, figures: Sequence[Figure]) -> None:
        while len(self.views) < len(figures):
            self.views.append(FigureView())
            self.views[-1].setMinimumHeight(200)
            self._cards.append(card(self.views[-1]))
        for index, frame in enumerate(self._cards):
            self._grid.removeWidget(frame)
            line, place = divmod(index, self._columns)
            self._grid.addWidget(frame, line, place, 1, self._columns - place if index + 1 == len(figures) else 1)
            frame.setVisible(index < len(figures))
        for view, figure in zip(self.views, figures, strict=False):
            view.show_figure(figure)
