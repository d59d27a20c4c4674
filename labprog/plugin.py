"""The plugin API: all that a plugin imports from labprog. See docs/plugins.md."""

from labprog.core.belief import Belief, Cloud, Gaussian
from labprog.core.cell import Cell
from labprog.core.compiled import compiled, inline
from labprog.core.driver import Driver
from labprog.core.errors import LabprogError
from labprog.core.estimator import Estimator, Feedback, FeedbackLoop, Filter, Trace
from labprog.core.figure import Figure, Series, Surface
from labprog.core.forecast import Distribution, Fan
from labprog.core.life import Ageing, Event, LifeModel, Prospect, Sister
from labprog.core.metric import Hindsight, Metric
from labprog.core.model import CellModel, Fit, Model, Outlook, Start
from labprog.core.predictor import End, FutureLoad, LoadModel, Prediction, Predictor
from labprog.core.progress import Progress
from labprog.core.reader import BinaryReader, Reader, TableReader
from labprog.core.samples import Array, Samples
from labprog.core.scheme import Choice, Scheme
from labprog.core.settings import Settings, setting
from labprog.core.system import DT, ELAPSED, INPUT_ROWS, LOAD, LOAD_VARIANCE, MEAN_LOAD, MEASURED, System, inputs
from labprog.hookspecs import hookimpl

__all__ = [
    "DT",
    "ELAPSED",
    "INPUT_ROWS",
    "LOAD",
    "LOAD_VARIANCE",
    "MEAN_LOAD",
    "MEASURED",
    "Ageing",
    "Array",
    "Belief",
    "BinaryReader",
    "Cell",
    "CellModel",
    "Choice",
    "Cloud",
    "Distribution",
    "Driver",
    "End",
    "Estimator",
    "Event",
    "Fan",
    "Feedback",
    "FeedbackLoop",
    "Figure",
    "Filter",
    "Fit",
    "FutureLoad",
    "Gaussian",
    "Hindsight",
    "LabprogError",
    "LifeModel",
    "LoadModel",
    "Metric",
    "Model",
    "Outlook",
    "Prediction",
    "Predictor",
    "Progress",
    "Prospect",
    "Reader",
    "Samples",
    "Scheme",
    "Series",
    "Settings",
    "Sister",
    "Start",
    "Surface",
    "System",
    "TableReader",
    "Trace",
    "compiled",
    "hookimpl",
    "inline",
    "inputs",
    "setting",
]
