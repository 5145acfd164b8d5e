"""The block library. A name in ``__init__.pyi`` is a ``type`` that a diagram file can use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
