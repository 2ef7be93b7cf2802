import gzip
import shutil
from pathlib import Path

import pytest

from storage import schema


@pytest.fixture
def next_format(tmp_path, monkeypatch):
    """Call it with the body of a migration that follows the last."""

    def add(body):
        folder, last = tmp_path / "migrations", schema.format_versions()[-1]
        shutil.copytree(schema.MIGRATIONS, folder)
        lines = ["from alembic import op", "revision = '9999'", f"down_revision = {last!r}"]
        (folder / "versions/9999_next.py").write_text("\n".join([*lines, f"def upgrade(): {body}"]))
        monkeypatch.setattr(schema, "MIGRATIONS", folder)

    return add


@pytest.fixture
def first_store(tmp_path):
    """A store that release 1.0 wrote, in a folder of its own."""
    file, frozen = tmp_path / "owner/loko.db", Path(__file__).parent / "frozen/0001.db.gz"
    file.parent.mkdir()
    file.write_bytes(gzip.decompress(frozen.read_bytes()))
    return file
