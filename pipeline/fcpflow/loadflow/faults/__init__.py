"""Make and break fault levels of the intact network."""

from fcpflow.loadflow.faults.data import Infeed, Levels
from fcpflow.loadflow.faults.infeeds import InfeedReader
from fcpflow.loadflow.faults.model import FaultModel

__all__ = ["FaultModel", "Infeed", "InfeedReader", "Levels"]
