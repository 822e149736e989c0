import os
import textwrap

import pytest
from click.testing import CliRunner

import srfkit
from srfkit.cli import main


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    os.environ["SRFKIT_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(params=["floats", "numpy", "compiled"])
def executor(request):
    srfkit.configure(executor=request.param)
    yield request.param
    srfkit.configure(executor="auto")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file in a scratch folder, which is also the current one."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = isinstance(content, str)
        path.write_bytes(textwrap.dedent(content).lstrip("\n").encode() if text else content)
        return path.relative_to(tmp_path)

    return write


@pytest.fixture
def load(write):
    return lambda text: srfkit.load(write("rig.yaml", text))


@pytest.fixture
def run():
    """Run the command. Anything but a clean exit is raised."""

    def run(line, *more, input=None):
        arguments = [*line.split(), *map(str, more)]
        return CliRunner().invoke(main, arguments, input=input, catch_exceptions=False)

    return run
