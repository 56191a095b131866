"""The model: its parameters, simulator, likelihood and conditions for identifiability."""

from mmsbkit.model.params import Params

__all__ = ["Params"]
