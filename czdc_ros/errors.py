"""The exceptions that the package raises on purpose. Commands print them as one line."""


class CzdcError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(CzdcError, ValueError):
    """An argument, a model or a file cannot be used; the message names the cause."""


class ConfigError(InputError):
    """A parameter is unknown or out of range; the message says what is allowed."""


class LimitError(InputError):
    """An input is past one of the limits in docs/limits.md; the message names it."""


class EmptySetError(CzdcError):
    """A set is proven empty, so an assumption is broken.

    `step` names the step of the filter that found it, and is None outside a filter.
    """

    def __init__(self, message: str = "the set is empty", step: str | None = None) -> None:
        super().__init__(message)
        self.step = step


class DivergenceError(CzdcError):
    """A set has grown beyond what floating point can bound."""
