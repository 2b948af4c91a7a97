"""What mcengine raises and warns with."""


class InputError(ValueError):
    """A request or a data set is refused. The message names the cause and the cure."""


class RunError(RuntimeError):
    """A valid request could not be finished: a full disk, say, or a lost cluster."""


class McengineWarning(UserWarning):
    """A result stands, but something about it needs the reader's attention."""
