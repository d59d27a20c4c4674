"""The list of channels and files."""

from math import isfinite

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QFont, QPainter
from PySide6.QtWidgets import QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from labprog.gui.session import Session
from labprog.gui.theme import theme
from labprog.gui.workspace import Workspace

_SIGNS = {"busy": ("◌", "muted"), "good": ("●", "good"), "warning": ("▲", "warning"), "error": ("▲", "error")}
_IDLE_SIGNS = {"live": "○", "file": "▤", "table": "▦"}


class ChannelList(QListWidget):
    """Each session with its state, voltage, SOC and end time."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setUniformItemSizes(True)
        self._workspace = workspace
        self.setItemDelegate(_Painter(workspace, self))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addActions(workspace.actions.get("channel", []))
        self.currentRowChanged.connect(lambda index: workspace.select(workspace.sessions[index]))
        workspace.listed.connect(self._relist)
        workspace.switched.connect(self._relist)
        workspace.changed.connect(self._redraw)

    def _relist(self) -> None:
        sessions, current = self._workspace.sessions, self._workspace.current
        self.blockSignals(True)
        while self.count() > len(sessions):
            self.takeItem(0)
        self.addItems([""] * (len(sessions) - self.count()))
        for index, session in enumerate(sessions):
            self.item(index).setText(session.name)
            self.item(index).setToolTip(str(session.path or session.name))
        self.setCurrentRow(sessions.index(current) if current in sessions else -1)
        self.blockSignals(False)

    def _redraw(self, session: Session) -> None:
        self.update(self.model().index(self._workspace.sessions.index(session), 0))


def summary(session: Session) -> tuple[str, str, float]:
    """A session's voltage and end time in words, and its SOC."""
    moment = session.moment()
    end_s = moment.forecast.eod_s.median if moment.forecast and moment.forecast.eod_s else None
    end = "" if end_s is None else f"→ {session.clock.text(end_s, now_s=moment.time_s)}"
    return f"{moment.voltage_v:.3f} V" if isfinite(moment.voltage_v) else "", end, moment.soc


class _Painter(QStyledItemDelegate):
    def __init__(self, workspace: Workspace, parent: QListWidget) -> None:
        super().__init__(parent)
        self._workspace, self._list = workspace, parent

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return QSize(100, 3 * (self._list.fontMetrics().height() + 3) + 16)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        session = self._workspace.sessions[index.row()]
        voltage, end, soc = summary(session)
        sign, tone = _SIGNS.get(session.status.level, (_IDLE_SIGNS[session.kind], "muted"))
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if option.state & QStyle.StateFlag.State_Selected:
            _fill(painter, option.rect.adjusted(0, 1, 0, -1), "selected", 6)
        inner = option.rect.adjusted(26, 8, -8, -8)
        first, second, third = (
            QRect(inner.x(), inner.y() + n * inner.height() // 3, inner.width(), inner.height() // 3) for n in range(3)
        )
        _write(painter, first.translated(-18, 0), sign, tone)
        _write(painter, first, session.name, "text", bold=True)
        taken = _write(painter, second, voltage, "text", right=True)
        _write(painter, second.adjusted(0, 0, -taken - 4, 0), session.status.text, "muted" if tone == "good" else tone)
        _write(painter, third, end, "text", right=True, bold=True)
        if isfinite(soc):
            share, gauge = min(max(soc, 0.0), 1.0), QRect(third.x(), third.center().y() - 2, 36, 6)
            _fill(painter, gauge, "border", 3)
            _fill(painter, gauge.adjusted(0, 0, round((share - 1) * gauge.width()), 0), "accent", 3)
            _write(painter, third.adjusted(gauge.width() + 6, 0, 0, 0), f"{100 * share:.0f} %", "text")
        painter.restore()


def _fill(painter: QPainter, area: QRect, color: str, radius: int) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(theme().color(color))
    painter.drawRoundedRect(area, radius, radius)


def _write(painter: QPainter, area: QRect, text: str, color: str, *, right: bool = False, bold: bool = False) -> int:
    """Draw one line, and give its width."""
    font = painter.font()
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    painter.setFont(font)
    painter.setPen(theme().color(color))
    text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, area.width())
    side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
    painter.drawText(area, side | Qt.AlignmentFlag.AlignVCenter, text)
    return painter.fontMetrics().horizontalAdvance(text)
