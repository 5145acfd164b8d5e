"""The engine: blocks, their graph, the schedule, stepping and results. It knows no battery."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
