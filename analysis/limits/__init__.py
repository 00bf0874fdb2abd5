"""A model beside what was observed."""

from nucascade.storage.inputs.limits import Limit, read_limit

__all__ = ["Limit", "read_limit"]
