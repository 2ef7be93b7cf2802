"""Tables, views, migrations and queries, on SQLite or PostgreSQL."""

from storage.errors import StoreError, StoreFailure
from storage.rows import Rows
from storage.store import Store

__all__ = ["Rows", "Store", "StoreError", "StoreFailure"]
