"""Making score files in memory, and reading them under a cap on memory."""

import io
import os
import sys
import zipfile

import numpy as np
import pytest

from tests.support import run

# The cap is on what reading adds to the address space, since the libraries map much of their own.
CAPPED = """
import resource, sys
from ncdigraphs import InputError
from ncdigraphs.scores import read_scores
sys.set_int_max_str_digits(0)
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
cap += int(sys.argv[1]) << 20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[2:]:
    try:
        print(sum(int(sentence.scores.sum()) for sentence in read_scores(path)))
    except InputError as error:
        print(error)
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the cap needs /proc")


def read_capped(megabytes, folder, *contents):
    paths = [folder / str(at) for at in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return run(sys.executable, "-c", CAPPED, megabytes, *paths, env=environment).splitlines()


def header(shape, descr="<f8", by_columns=False, padding=0):
    text = repr({"descr": descr, "fortran_order": by_columns, "shape": shape}) + " " * padding
    return b"\x93NUMPY\x01\x00" + (len(text) + 1).to_bytes(2, "little") + text.encode() + b"\n"


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for key, data in members.items():
            archive.writestr(key + ".npy", data)
    return stream.getvalue()


def npy(*arrays):
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array)
    return stream.getvalue()


def npz(**arrays):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for key, array in arrays.items():
            archive.writestr(zipfile.ZipInfo(key + ".npy"), npy(array), zipfile.ZIP_DEFLATED)
    return stream.getvalue()
