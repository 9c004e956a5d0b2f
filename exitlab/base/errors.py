"""The errors that exitlab raises."""


class InputError(ValueError):
    """An argument or a file is not acceptable. The message names the value and what is allowed.

    Examples:
        >>> import exitlab
        >>> try:
        ...     exitlab.Link(rolloff=2)
        ... except InputError as error:
        ...     print(error)
        rolloff must be a finite number from 0 to 1, got 2
    """


class ConvergenceError(RuntimeError):
    """A computation stopped short of its tolerance, so exitlab has no number that it could stand behind.

    Examples:
        >>> import exitlab
        >>> try:
        ...     exitlab.blahut_arimoto([[1, 0], [0.5, 0.5]], max_iterations=2)
        ... except ConvergenceError as error:
        ...     print(str(error)[:44])
        after 2 iterations the capacity lies between
    """


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed. The message has the command that installs it."""


class Caution(UserWarning):
    """Something that a user should know, such as a setting that has no effect. The commands print it as a caution."""
