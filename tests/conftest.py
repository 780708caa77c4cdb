import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from coherent.core.notices import Listener, listening

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of sample and reference files, which may not be redistributed."""
    folder = os.environ.get("COHERENT_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("COHERENT_SHARED does not name the folder of sample and reference files")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COHERENT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """Work in the test's own folder, with an empty cache."""
    monkeypatch.setenv("COHERENT_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


class Heard(Listener):
    def __init__(self):
        self.warnings = []
        self.notes = []

    def warn(self, message):
        self.warnings.append(message)

    def note(self, message):
        self.notes.append(message)


@pytest.fixture
def heard():
    """Collects the warnings and notes of stages that are called directly."""
    listener = Heard()
    with listening(listener):
        yield listener
