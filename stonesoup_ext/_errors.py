"""The error that a user can mend."""


class InputError(ValueError):
    """A file, config or option is at fault; the message names the place and the cause.

    The command line prints it without a traceback and exits with status 2.
    """
