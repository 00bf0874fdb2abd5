"""Queries on a record, and its exports. Plots are in `pictures`, the HTML report in `report`.

Each name is loaded when first used, so that a query pays for no library but its own.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
