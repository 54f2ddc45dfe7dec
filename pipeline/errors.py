"""The errors that Syncbus raises on purpose."""


class SyncbusError(Exception):
    """A run could not finish. The message says why."""


class InputError(SyncbusError):
    """A feed, a data file or a setting cannot be used. The message names the place and the remedy."""


class VerificationError(SyncbusError):
    """A revised feed failed its checks, so it was not written."""
