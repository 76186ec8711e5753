import gc
import os
import tempfile
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)  # as the command line does
# Before any fixture or server starts, so that nothing reads the user's own saved data.
_EMPTY = tempfile.TemporaryDirectory()
os.environ["RUBELLA_DATA"] = _EMPTY.name


@pytest.fixture
def store(tmp_path, monkeypatch):
    """A folder for saved data, of this test alone."""
    monkeypatch.setenv("RUBELLA_DATA", str(tmp_path / "store"))
    return tmp_path / "store"


@pytest.fixture(scope="session")
def real_data():
    """A folder of other people's files, which are not part of the project."""
    folder = os.environ.get("RUBELLA_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RUBELLA_TEST_DATA does not name the folder of real data files")
    return Path(folder)


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line, in a scratch folder: its exit status, output and errors."""
    from rubella.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RUBELLA_DEBUG", raising=False)

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run_command
