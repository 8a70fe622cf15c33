"""The exceptions that users can catch."""


class SpecError(ValueError):
    """A fault in a spec. The message names the file and key, and points at the spot."""

    __module__ = "momentc"


class BuildError(RuntimeError):
    """The C extension could not be built. The message says what is missing or failed."""

    __module__ = "momentc"
