import io

import pytest

import srfkit


@pytest.fixture
def convert():
    """Convert a table given as text or bytes, and return the output as text."""

    def convert(data, source="aircraft", target="geopose", **options):
        data, out = data.encode() if isinstance(data, str) else data, io.BytesIO()
        srfkit.convert_table(io.BytesIO(data), source, target, out, **{"decimals": 1} | options)
        return out.getvalue().decode()

    return convert
