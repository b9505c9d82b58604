"""The long-term yield of a running plant, from its production and reanalysis wind (Bodini and Optis 2020)."""

from wragsa.operational.model import OperationalModel, operational_aep, operational_model
from wragsa.operational.settings import OperationalSettings

__all__ = ["OperationalModel", "OperationalSettings", "operational_aep", "operational_model"]
