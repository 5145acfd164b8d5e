"""Cycler logs: reading them whoever wrote them, and putting them on a regular grid."""

import lazy_loader

# Names load on first use, so that a diagram with no log never imports polars.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
