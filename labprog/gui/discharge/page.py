"""The Discharge tab."""

from labprog.gui.page import Page
from labprog.gui.session import Session
from labprog.gui.widgets.basic import card, column
from labprog.gui.widgets.plot import Plot
from labprog.gui.workspace import Workspace


class DischargePage(Page):
    title = "Discharge"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.voltage = Plot("Time (h:mm)", "Voltage (V)")
        self.body.setLayout(column(card(self.voltage)))

    def refresh(self, session: Session) -> None:
        rows = session.measured.between(session.measured.first_s, session.now_s)
        self.voltage.x_axis.set_clock(session.clock)
        with self.voltage.drawing():
            self.voltage.line("measured", rows["time_s"], rows["voltage_v"], "measured")
