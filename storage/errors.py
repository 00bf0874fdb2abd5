"""The errors for a run folder that cannot be read or written."""


class RecordError(Exception):
    """A run folder is missing, damaged, busy or not writable; the message names the cause."""


class BusyError(RecordError):
    """Another process is writing the folder."""


class ManifestError(RecordError):
    """A manifest no longer says what was written."""
