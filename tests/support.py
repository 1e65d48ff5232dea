"""Helpers for running things."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from click.testing import CliRunner

from ncdigraphs.cli import main

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
NCFST = [sys.executable, "-m", "ncdigraphs"]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not on the PATH")


def needs_module(module):
    return pytest.mark.skipif(not find_spec(module), reason=f"{module} is not installed")


ENGINES = ["pyfoma", pytest.param("foma", marks=needs("foma"))]


def ncfst(*arguments, status=0, stdin=None):
    """Run a command in this process. A traceback or another exit status fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def refusal(*arguments, stdin=None):
    return ncfst(*arguments, status=2, stdin=stdin).stderr


def run(*command, **options):
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def automaton_of(family):
    return family._definition.compiler.compile(family._definition.in_foma)
