import gc
import zlib

import numpy as np
import pytest

# As in the `mcengine` program: frequent collections would sweep the libraries' many long-lived objects.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture
def rng(request):
    """A generator seeded by the test's name, so that a test draws the same alone as among others."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture
def read(tmp_path):
    """Read bytes, or text in which ' / ' stands for a line break. The content alone must tell the format."""
    from mcengine.reader import read_lifetimes

    def read_content(content, **options):
        path = tmp_path / "units.csv"
        path.unlink(missing_ok=True)  # On ext4, overwriting a file waits for the disk.
        path.write_bytes(content.replace(" / ", "\n").encode() if isinstance(content, str) else content)
        return read_lifetimes(path, **options)

    return read_content
