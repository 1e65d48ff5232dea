import os
import shutil

import pytest
from hypothesis import settings

from tests.support import ROOT

# Each worker has one core, and NumPy's and PyTorch's own threads would only fight over it.
os.environ.setdefault("OMP_NUM_THREADS", "1")

NO_DATA = "the reference data is not in ../shared/data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Tests start from an empty compile cache, which parallel workers share."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NCFST_CACHE", str(base / "cache"))
        patch.delenv("NCFST_SCRIPTS", raising=False)
        yield


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(NO_DATA)
    return folder


@pytest.fixture
def scripts(tmp_path, monkeypatch):
    """A copy of fst/ that ncfst uses in its place, and a function to edit the copy."""
    folder = shutil.copytree(ROOT / "fst", tmp_path / "fst")
    monkeypatch.setenv("NCFST_SCRIPTS", str(folder))

    def edit(name, old, new):
        text = (folder / name).read_text(encoding="utf-8")
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    return edit


@pytest.fixture
def axiom_file(tmp_path):
    def write(text, name="mine.foma"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write


def pytest_make_parametrize_id(val):
    """Gzip and zip put the time in their bytes, and parallel workers must agree on the ids."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is meant to be installed, a skipped cross-check is a failure."""
    report = yield
    if report.skipped and os.environ.get("NCFST_NO_SKIPS") and NO_DATA not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"not allowed to skip: {report.longrepr}"
    return report


@pytest.fixture
def file(tmp_path):
    def write(content, name="in.conllu"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
