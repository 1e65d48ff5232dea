"""Oversized score files are refused before the work, and large ones cost what their data do."""

import gzip
import json

import numpy as np
import pytest

from ncdigraphs import InputError
from ncdigraphs.scores import read_scores
from tests.scores.files import header, on_linux, read_capped, zipped


def repeated(text, times):
    return gzip.compress(text.encode()) * times


@on_linux
def test_oversized_files_are_refused_in_little_memory(tmp_path):
    limit = "the limit on a matrix is 4000 rows and columns, and there are"
    wide = ",".join(["0.25"] * 4001)
    cases = {
        repeated(wide + "\n", 4001): f"line 31: {limit} 4001 columns",
        repeated(f"w,{wide}\n", 4001): f"line 31: {limit} 4001 columns",
        repeated("1,2\n" * 10_000, 1000): f"line 4022: {limit} more rows",
        repeated("1," * 500_000, 4000): "line 1: a line may have at most 1,000,000",
        repeated("[", 1) + repeated(f"[{wide}],", 4001): f"{limit} 4001 columns",
        repeated("[[", 1) + repeated("1," * 500_000, 4000): "at most 1,000,000 characters",
        zipped(big=header((20000, 20000))): f"array 'big': {limit} 20000",
        zipped(scores=header((1, 2, 2)), words=header((1, 2), "<U500000000")): "limit of 1 GiB",
        header((10**6, 99, 99), by_columns=True): "save it in C order",
        header((10**6, 4000, 4000)): "cut short",
        b"[[0, " + b"7" * 3_000_000 + b"], [1, 0]]": "at most 1,000,000 characters",
        b'{"id": ' + b"7" * 3_000_000 + b"}": "a huge number",
    }
    for message, expected in zip(read_capped(60, tmp_path, *cases), cases.values(), strict=True):
        assert expected in message


@on_linux
def test_memory_follows_the_data(tmp_path):
    """Each is 1500 x 1500 scores, or 18 MB, which as Python objects would pass the cap."""
    row = ",".join(["2.0"] * 1500)
    table = repeated(row + "\n", 1500)
    document = repeated("[", 1) + repeated(f"[{row}],", 1499) + repeated(f"[{row}]]\n", 1)
    batch = repeated("[", 1) + repeated(json.dumps([[2.0] * 150] * 150) + ",", 99)
    batch += repeated(json.dumps([[2.0] * 150] * 150) + "]", 1)
    totals = 2 * 1500 * 1499, 2 * 1500 * 1499, 100 * 2 * 150 * 149
    assert read_capped(70, tmp_path, table, document, batch) == list(map(str, totals))


@pytest.mark.parametrize("label", ["word,", "{},"])
def test_a_column_of_labels_does_not_count_towards_the_limit(saved, label):
    rows = "".join(label.format(at) + ",".join(["0.5"] * 4000) + "\n" for at in range(40))
    with pytest.raises(InputError, match="not square"):
        list(read_scores(saved(rows)))


def test_a_long_header_is_not_blamed_on_pickle(saved):
    data = header((2, 2), padding=20_000) + np.zeros((2, 2)).tobytes()
    with pytest.raises(InputError, match=r"its header has 20,\d+ bytes"):
        list(read_scores(saved(data)))
