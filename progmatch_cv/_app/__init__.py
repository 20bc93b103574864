"""The `progmatch` command, and the parts that the demos and benchmarks share with it."""


class UserError(Exception):
    """A problem that one line explains, with no traceback."""
