"""What another package needs to add a model."""

from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.panel.windows import Windows

__all__ = ["Estimates", "Model", "Needs", "Windows"]
