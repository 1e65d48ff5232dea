"""Choosing an instruction set, and refusing a library that is missing, stale or damaged."""

import platform
import shutil
from pathlib import Path

import pytest

import ncdigraphs as nc
from ncdigraphs.kernels import binaries, library

load = library.library.__wrapped__  # Without the cache, which the other tests rely on.


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of the sources and the libraries, which the loader uses in their place."""
    library.supported_instruction_sets()
    kernels = tmp_path / "ncdigraphs" / "kernels"
    monkeypatch.setattr(library, "SOURCES", shutil.copytree(binaries.SOURCES, kernels / "cpp"))
    monkeypatch.setattr(library, "LIBRARIES", shutil.copytree(binaries.LIBRARIES, kernels / "lib"))
    return tmp_path


def chosen_file():
    return binaries.library_file(library.LIBRARIES, library.instruction_set())


def test_the_supported_sets_are_those_that_the_system_reports():
    expected = ["baseline"]
    if platform.machine().lower() in ("x86_64", "amd64"):
        if not Path("/proc/cpuinfo").exists():
            pytest.skip("only Linux lists the CPU's features in a file")
        features = set(Path("/proc/cpuinfo").read_text().split())
        if {"avx2", "fma", "bmi1", "bmi2"} <= features:
            expected.append("avx2")
            if {"avx512f", "avx512dq", "avx512bw", "avx512vl"} <= features:
                expected.append("avx512")
    assert list(library.supported_instruction_sets()) == expected


def test_the_best_set_is_the_default(monkeypatch):
    monkeypatch.delenv("NCFST_INSTRUCTIONS", raising=False)
    monkeypatch.setattr(library, "supported_instruction_sets", lambda: ("baseline", "avx2"))
    assert library.instruction_set() == "avx2"


def test_each_supported_set_can_be_forced(monkeypatch):
    for name in library.supported_instruction_sets():
        monkeypatch.setenv("NCFST_INSTRUCTIONS", name)
        assert Path(load()._name).stem == f"ncfst_{name}"


@pytest.mark.parametrize(
    ("name", "message"),
    [("sse9", "one of baseline, avx2, avx512, not 'sse9'"), ("avx2", "supports only baseline")],
)
def test_other_sets_are_refused(name, message, monkeypatch):
    monkeypatch.setenv("NCFST_INSTRUCTIONS", name)
    monkeypatch.setattr(library, "supported_instruction_sets", lambda: ("baseline",))
    with pytest.raises(nc.InputError, match=message):
        load()


def test_a_missing_library_says_what_to_run(checkout):
    chosen_file().unlink()
    with pytest.raises(nc.Error, match="is missing") as caught:
        load()
    assert str(caught.value).endswith(f"run `make kernels` in {checkout}")
    shutil.rmtree(library.SOURCES)
    with pytest.raises(nc.Error, match="is missing: install ncfst again"):
        load()


def test_an_edit_makes_a_library_stale_but_a_new_date_does_not(checkout):
    source = library.SOURCES / "kernels.cpp"
    source.touch()
    assert load()._name == str(chosen_file())
    source.write_bytes(source.read_bytes() + b"\n")
    with pytest.raises(nc.Error, match=r"sources have changed .* `make kernels`"):
        load()


def test_a_damaged_library_says_what_to_run(checkout):
    chosen_file().write_text("not a library")
    with pytest.raises(nc.Error, match=r"does not load .* `make kernels ARGS=--force`"):
        load()
