"""A model beside what was observed."""

from nucascade.storage.inputs.limit_tables import read_limit
from nucascade.storage.inputs.limits import Limit

__all__ = ["Limit", "read_limit"]
