"""A comparison's table and plots."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider, QSplitter, QWidget

from labprog.gui.clock import Clock
from labprog.gui.widgets.basic import button, card, choice, column, label, row
from labprog.gui.widgets.files import ask_save
from labprog.gui.widgets.pictures import ask_picture
from labprog.gui.widgets.plot import Plot
from labprog.gui.widgets.table import Table

if TYPE_CHECKING:
    from labprog.analysis.comparison import Comparison

FIRST_MEASURE = "prediction-error"
PERCENT_A_MINUTE = 6000.0  # in a density of 1/s
NO_COURSE = "This measure has one figure for the whole run."


class ResultsView(QSplitter):
    """The table; the chosen row over time; and the densities of the forecasts made at one time."""

    def __init__(self) -> None:
        super().__init__(childrenCollapsible=False)
        self.comparison: Comparison | None = None
        self._clock, self._measure = Clock(), FIRST_MEASURE
        self._times_s: list[float] = []
        self.table, self.caption = Table("comparison"), label(role="muted", wrap=True)
        self.over_time, self.densities = Plot(clock=self._clock), Plot(clock=self._clock)
        self.discharge, self.moment = (
            choice(tip="The discharge that the plots show"),
            QSlider(Qt.Orientation.Horizontal),
        )
        self.moment.setToolTip("When the forecasts below were made")
        self.table.selected.connect(self._choose_measure)
        self.discharge.activated.connect(self._choose_discharge)
        self.moment.valueChanged.connect(self._draw)
        self.over_time.clicked.connect(self._seek)
        self._lay_out()

    def show_comparison(self, comparison: "Comparison", clock: Clock) -> None:
        self.comparison, self._clock = comparison, clock
        for plot in (self.over_time, self.densities):
            plot.x_axis.set_clock(clock)
        count = comparison.realizations
        runs = f"Mean ± standard deviation of {count} realisations" if count > 1 else "One realisation"
        self.caption.setText(f"{runs}. * is the best of its row. Choose a row to plot it.")
        self.table.set_rows(*comparison.in_words())
        self.discharge.clear()
        self.discharge.addItems([f"Cycle {discharge.cycle}" for discharge in comparison.discharges])
        self.discharge.setCurrentIndex(self.discharge.count() // 2)
        self.discharge.setVisible(self.discharge.count() > 1)
        self._choose_discharge()
        names = [measure.name for measure in comparison.measures]
        self.table.selectRow(names.index(self._measure) if self._measure in names else 0)

    def export_table(self) -> None:
        from labprog.storage.comparisons import write_comparison

        if self.comparison and (path := ask_save(self, "Export the table", "comparison.csv", "CSV (*.csv)")):
            write_comparison(path, self.comparison)

    def _lay_out(self) -> None:
        self.plots = QWidget()
        self.plots.setLayout(column((card(self.over_time), 1), (card(self.densities), 1)))
        exports = (
            button("Export table…", self.export_table, tip="As CSV, with every digit"),
            button("Export plots…", lambda: ask_picture(self.plots, "comparison"), tip="As PNG or SVG"),
        )
        left, right = QWidget(), QWidget()
        left.setLayout(column((card(self.table), 1), row((self.caption, 1), exports[0])))
        controls = row(self.discharge, label("Forecast", "muted"), (self.moment, 1), exports[1])
        right.setLayout(column((self.plots, 1), controls))
        for side, stretch in ((left, 5), (right, 4)):
            self.addWidget(side)
            self.setStretchFactor(self.count() - 1, stretch)
        self.setSizes([550, 400])

    def _choose_measure(self, index: int) -> None:
        assert self.comparison
        self._measure = self.comparison.measures[index].name
        self.over_time.reset_view()
        self._draw()

    def _choose_discharge(self) -> None:
        assert self.comparison
        starts_s = [*(discharge.start_s for discharge in self.comparison.discharges), np.inf]
        first_s, next_s = starts_s[self.discharge.currentIndex() :][:2]
        made_s = {time_s for outcome in self.comparison.outcomes for time_s in outcome.times_s}
        self._times_s = sorted(time_s for time_s in made_s if first_s <= time_s < next_s)
        self.moment.setRange(0, max(len(self._times_s) - 1, 0))
        self.moment.setValue(len(self._times_s) // 2)
        for plot in (self.over_time, self.densities):
            plot.reset_view()
        self._draw()

    def _seek(self, time_s: float) -> None:
        if self._times_s:
            self.moment.setValue(int(np.abs(np.array(self._times_s) - time_s).argmin()))

    def _draw(self) -> None:
        if self.comparison is None or not self._times_s:
            for plot in (self.over_time, self.densities):
                plot.say("No scheme gave a forecast in this discharge.")
            return
        now_s = self._times_s[self.moment.value()]
        self._draw_measure(self.comparison, now_s)
        self._draw_densities(self.comparison, now_s)

    def _draw_measure(self, comparison: "Comparison", now_s: float) -> None:
        measure = next((each for each in comparison.measures if each.name == self._measure), comparison.measures[0])
        self.over_time.set_labels(self._clock.label, measure.label)
        anything = False
        with self.over_time.drawing():
            for color, outcome in enumerate(comparison.outcomes):
                time_s, mean, least, most = outcome.over_time(measure, self._times_s)
                anything |= bool(np.isfinite(mean).any())
                self.over_time.band(f"_range of {outcome.scheme}", time_s, least, most, color)
                self.over_time.line(outcome.scheme, time_s, mean, color, "line" if len(time_s) > 1 else "points")
            self.over_time.rule("_now", x=now_s)
        self.over_time.say("" if anything else NO_COURSE)

    def _draw_densities(self, comparison: "Comparison", now_s: float) -> None:
        discharge = comparison.discharges[self.discharge.currentIndex()]
        self.densities.say("")
        self.densities.set_labels(self._clock.label, f"The end as seen at {self._clock.text(now_s)} (%/min)")
        with self.densities.drawing():
            for color, outcome in enumerate(comparison.outcomes):
                if end := outcome.end(now_s):
                    time_s, density = end.density()
                    self.densities.band(
                        f"_area of {outcome.scheme}", time_s, 0.0, PERCENT_A_MINUTE * density, color, 0.15
                    )
                    self.densities.line(outcome.scheme, time_s, PERCENT_A_MINUTE * density, color)
            self.densities.rule("True end", x=discharge.end_s if discharge.complete else None, color="truth")
