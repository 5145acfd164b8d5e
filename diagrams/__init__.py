"""The YAML diagram format, and the bundled diagrams."""

from cellwire.diagrams.diagram import Diagram, load
from cellwire.diagrams.registry import register

__all__ = ["Diagram", "load", "register"]
