from tests.corpora.conftest import saved  # noqa: F401 (a fixture)
