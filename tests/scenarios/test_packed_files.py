"""Files that come gzipped or zipped, or under names that mean something to a library."""

import gzip
import zipfile
from pathlib import Path

import pytest

from scenarios import InputError
from scenarios.files.text import plain_file


def test_a_packed_file_is_on_disk_while_it_is_needed():
    Path("a.bin").write_bytes(b"x" * 100)
    Path("a.bin.gz").write_bytes(gzip.compress(b"x" * 100))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.bin", "export/a.bin")
    with plain_file(Path("a.bin"), 100) as plain:
        assert plain == Path("a.bin")
    for packed in map(Path, ("a.bin.gz", "a.zip")):
        with plain_file(packed, 100) as plain:
            assert (plain.name, plain.read_bytes()) == ("a.bin", b"x" * 100)
        assert not plain.exists()
        with pytest.raises(InputError, match="more than the limit"), plain_file(packed, 99):
            pass
