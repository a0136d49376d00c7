import pytest

from astropy_aovtr import read_light_curve


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it."""

    def read(content, **keywords):
        path = tmp_path / "star.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_light_curve(path, **keywords)

    return read
