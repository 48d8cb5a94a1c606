"""The errors that a user can mend."""


class InputError(ValueError):
    """A file, config or option is at fault; the message names the place and the cause.

    The command line prints it without a traceback and exits with status 2.
    """


class Unsuited(InputError):
    """Input that the engine cannot take, though Stone Soup's own components may.

    `reason` says so in words that are the same at every scan. If `harmless`, the input is sound,
    and only of a kind that has no array form.
    """

    def __init__(self, message: str, reason: str = "", harmless: bool = False) -> None:
        super().__init__(message)
        self.reason, self.harmless = reason or message[0].lower() + message[1:], harmless
