"""Errors that say who is at fault: the user's input, or a peer."""


class InputError(ValueError):
    """A file, option or model that cannot be used. The message names the place and the cause."""


class PeerError(Exception):
    """A neighbor sent something that the protocol forbids. The receiver's state is unchanged."""
