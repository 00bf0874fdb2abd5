"""Pictures of a run: spectra, the flow of energy, and single cascades."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
