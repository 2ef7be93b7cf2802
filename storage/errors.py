class StoreError(ValueError):
    """A request that the store refuses: no such run, not a store, a mistake in SQL."""


class StoreFailure(RuntimeError):
    """The database let us down: unreachable, full or gone. Whole days are kept."""


class NoStore(StoreError):
    """Nothing has been stored there yet."""


class ReadOnly(StoreFailure):
    """We lack the right to do this to the store."""


class NameTaken(ReadOnly):
    """Someone else's object has a name that the store needs, and we may not rename it."""
