"""The build, on a project whose kernels are a few lines, so that it compiles at once."""

import importlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest

from ncdigraphs.kernels import binaries
from ncdigraphs.kernels.library import supported_instruction_sets
from tests.support import ROOT, needs, run

pytestmark = needs("c++")
only_on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX needs x86-64")

KERNELS = """
extern "C" __attribute__((visibility("default"))) int ncfst_width() {
#if defined(__AVX512F__)
    return 64;
#elif defined(__AVX2__)
    return 32;
#else
    return 16;
#endif
}
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    for variable in ("CXX", "CXXFLAGS"):
        monkeypatch.delenv(variable, raising=False)
    for folder in ("scripts", "fst"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "ncdigraphs/kernels/cpp").mkdir(parents=True)
    package = ["_version.py", "kernels/binaries.py", "kernels/cpp/cpu.cpp"]
    for file in ["pyproject.toml", "README.md", *(f"ncdigraphs/{name}" for name in package)]:
        shutil.copy(ROOT / file, tmp_path / file)
    monkeypatch.chdir(tmp_path)
    write_kernels(tmp_path, KERNELS)
    return tmp_path


def write_kernels(project, text):
    (project / "ncdigraphs/kernels/cpp/kernels.cpp").write_text(text)


def build(*arguments, status=0, **variables):
    command = [sys.executable, "scripts/building/build_kernels.py", *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    assert finished.returncode == status, finished.stderr
    assert "Traceback" not in finished.stderr
    return finished.stderr


def backend(call, **variables):
    """What a function of the build backend returns."""
    code = f"import hatchling.build as backend; print(backend.{call})"
    return run(sys.executable, "-c", code, env=os.environ | variables).strip()


def test_each_library_has_its_own_instruction_set(project):
    build()
    call = "import ctypes, sys; print(ctypes.CDLL(sys.argv[1]).ncfst_width())"
    for name, width in zip(supported_instruction_sets(), (16, 32, 64), strict=False):
        library = binaries.library_file(project / "ncdigraphs/kernels/lib", name)
        assert int(run(sys.executable, "-c", call, library)) == width


def test_only_new_sources_or_flags_compile_again(project):
    assert build("baseline").endswith(": baseline, cpu\n")
    assert build("baseline") == ""
    write_kernels(project, KERNELS + "\n")
    assert "Compiling" in build("baseline")
    assert "Compiling" in build("baseline", CXXFLAGS="-g")


def test_warnings_fail_only_a_strict_build(project):
    write_kernels(project, KERNELS + "int ignore(int unused) { return 0; }\n")
    build("baseline")
    assert "unused" in build("baseline", "--strict", status=1)


def test_a_compiler_that_does_not_work_is_passed_over_unless_it_is_demanded(project):
    assert "Passing over CXX=no-such-compiler" in build("baseline", CXX="no-such-compiler")
    assert "cannot run no-such-compiler" in build("--compiler", "no-such-compiler", status=1)


def test_cxx_comes_first(project):
    compiler = shutil.which("c++")
    assert f"Compiling with {compiler}:" in build("baseline", CXX=compiler)


@pytest.mark.parametrize(
    "flag",
    [
        "-ffast-math",
        "--fast-math",
        "-Ofast",
        "-funsafe-math-optimizations",
        "-ffinite-math-only",
        "-fassociative-math",
        "-freciprocal-math",
        "-fno-signed-zeros",
        "-fno-honor-infinities",
        "-fno-honor-nans",
        "-ffp-model=fast",
        "-fdenormal-fp-math=preserve-sign",
        "-mdaz-ftz",
    ],
)
def test_a_flag_for_unsafe_math_stops_the_build_and_is_named(project, flag):
    assert f"remove {flag} from CXXFLAGS" in build(status=1, CXXFLAGS=f"-g {flag} -pipe")
    assert not list(project.glob("ncdigraphs/kernels/lib/*"))


def test_unsafe_math_is_refused_in_the_compilers_name_too(project):
    assert "remove -ffast-math from CXX " in build(status=1, CXX="c++ -ffast-math")
    assert "remove -Ofast from" in build("--compiler", "c++ -Ofast", status=1)
    assert not list(project.glob("ncdigraphs/kernels/lib/*"))


def test_flags_for_exact_math_are_accepted(project):
    build("baseline", CXXFLAGS="-O3 -fno-fast-math -fno-finite-math-only -fsigned-zeros")


@pytest.mark.parametrize("setting", [{"CXXFLAGS": "-ffast-math"}, {"CXX": "c++ -ffast-math"}])
def test_pip_makes_no_wheel_with_unsafe_math(project, setting):
    pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index"]
    finished = subprocess.run([*pip, "."], capture_output=True, text=True, env=os.environ | setting)
    assert finished.returncode and "remove -ffast-math" in finished.stderr
    assert not list(project.glob("*.whl"))


@pytest.fixture
def on_windows(project, monkeypatch):
    """The module that finds compilers, as if on Windows, where each one passes the probe."""
    monkeypatch.syspath_prepend(ROOT / "scripts" / "building")
    compilers = importlib.import_module("compilers")
    monkeypatch.setattr(compilers, "this_platform", lambda: compilers.Platform("win32", "x86_64"))
    monkeypatch.setattr(compilers, "_probe", lambda compiler: None)
    return compilers


@needs("clang++")
@only_on_x86
def test_windows_prefers_clang(on_windows):
    command = on_windows.machine_compiler().command
    assert command[0] == "clang++" and on_windows.UNALIGNED_MOVES not in command


@needs("g++")
@needs("objdump")
@only_on_x86
def test_gcc_makes_no_aligned_moves_on_windows(on_windows, project, monkeypatch):
    monkeypatch.setenv("CXX", "g++")
    (project / "copy.cpp").write_text(
        "typedef float Vector __attribute__((vector_size(32)));\n"
        "void copy(Vector* to, const Vector* from) { *to = *from; }\n"
    )
    run(*on_windows.machine_compiler().command, "-O2", "-mavx2", "-c", "copy.cpp")
    moves = re.findall(r"vmov[au]ps", run("objdump", "--disassemble", "copy.o"))
    assert set(moves) == {"vmovups"}


def test_the_torch_extra_starts_where_numpy_2_works():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["optional-dependencies"]["torch"] == ["torch>=2.3"]


def test_an_unknown_instruction_set_is_refused(project):
    assert "but no sse9" in build("sse9", status=1)


def test_ziglang_is_required_only_without_a_compiler(project):
    assert "ziglang" not in backend("get_requires_for_build_wheel()")
    assert "ziglang" in backend("get_requires_for_build_wheel()", PATH=str(project))


def test_a_wheel_has_the_libraries_and_an_sdist_the_sources(project):
    build()
    built = {path.name for path in project.glob("ncdigraphs/kernels/lib/*")}
    wheel = backend("build_wheel('dist')")
    assert "-py3-none-" in wheel and not wheel.endswith("-any.whl")
    with zipfile.ZipFile(project / "dist" / wheel) as archive:
        assert {name for name in archive.namelist() if "/lib/" in name or "/cpp/" in name} == {
            f"ncdigraphs/kernels/lib/{name}" for name in built if not name.endswith(".stamp")
        }
    with tarfile.open(project / "dist" / backend("build_sdist('dist')")) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"ncdigraphs/kernels/cpp/kernels.cpp", "scripts/building/build_hook.py"} <= names
    assert not [name for name in names if "/lib/" in name]


def test_a_missing_c_compiler_is_named_with_its_remedy(project):
    # -S hides the installed pyfoma, as in a new environment.
    command = [sys.executable, "-S", "scripts/building/check_prerequisites.py"]
    environment = os.environ | {"CC": "no-such-compiler"}
    finished = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert finished.returncode == 1
    assert "a C compiler (no-such-compiler)" in finished.stderr and "apt install" in finished.stderr
