"""Fixtures for the parser's tests."""

import pytest

import ncdigraphs as nc


@pytest.fixture
def family_with(axiom_file):
    return lambda name, text: nc.family(name, axiom_file(f"define Constraint {text} ;", "own.mso"))
