"""The files of `shipped.py`."""
