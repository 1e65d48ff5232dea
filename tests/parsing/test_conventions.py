"""What users of PyTorch and JAX expect, and Ctrl-C."""

import os
import pty
import signal
import subprocess
import sys

import numpy as np
import pytest

import ncdigraphs as nc
from tests.support import NCFST, needs_module, run

torch = pytest.importorskip("torch")


def loss(scores, name="dag"):
    d = nc.family(name).distribution(2 * scores, torch.tensor([4, 3]), "multi")
    values = d.entropy(True) - d.log_prob(d.argmax()) + d.marginals(True).square().sum((1, 2))
    return values.sum()


@pytest.fixture
def scores():
    return torch.randn(
        2, 4, 4, dtype=torch.float64, generator=torch.manual_seed(0)
    ).requires_grad_()


@pytest.mark.parametrize("name", ["dag", "rooted+mh4"])
def test_compiled_functional_and_forward_gradients(name, scores):
    (expected,) = torch.autograd.grad(loss(scores, name), scores)
    compiled = torch.compile(loss, backend="aot_eager")
    for _ in range(2):
        torch.testing.assert_close(torch.autograd.grad(compiled(scores, name), scores)[0], expected)
    torch.testing.assert_close(torch.func.grad(loss)(scores.detach(), name), expected)
    direction = torch.randn_like(scores)
    _, slope = torch.func.jvp(lambda s: loss(s, name), (scores.detach(),), (direction,))
    torch.testing.assert_close(slope, (expected * direction).sum())


def test_hessians(scores):
    def log_partition(scores):
        return nc.family("dag").distribution(scores).log_partition().sum()

    hessian, direction = torch.autograd.functional.hessian(log_partition, scores), scores.detach()
    assert hessian.abs().sum() > 1
    torch.testing.assert_close(torch.func.hessian(log_partition)(direction), hessian)
    _, product = torch.autograd.functional.hvp(log_partition, scores, direction)
    torch.testing.assert_close(product, torch.tensordot(hessian, direction, 3))


def test_what_is_not_supported_is_named(scores):
    with pytest.raises(nc.Error, match="vmap"):
        torch.vmap(lambda s: nc.family("dag").distribution(s).log_partition())(scores)
    entropy = nc.family("dag").distribution(scores).entropy(differentiable=True).sum()
    (gradient,) = torch.autograd.grad(entropy, scores, create_graph=True)
    with pytest.raises(nc.Error, match="third derivative"):
        gradient.square().sum().backward()


def test_samples_follow_torchs_generator():
    d = nc.family("dag").distribution(torch.zeros(9, 9))
    draws = []
    for _ in range(2):
        torch.manual_seed(1)
        draws += d.sample(), d.sample()
    assert torch.equal(draws[0], draws[2]) and torch.equal(draws[1], draws[3])
    assert not torch.equal(draws[0], draws[1])


WITH_JAX = """
import jax, numpy as np, ncdigraphs as nc
print(repr(nc.family("dag").distribution(jax.numpy.ones((2, 2), "bfloat16")).max()))
try:
    jax.jit(lambda s: nc.family("dag").distribution(s).max())(np.zeros((2, 2)))
except nc.InputError as error:
    print(error)
"""


@needs_module("jax")
def test_jax():
    """In a process of its own, since JAX's threads do not survive the forks of other tests."""
    best, refusal = run(sys.executable, "-c", WITH_JAX).splitlines()
    assert best == repr(np.float32(1)) and "JAX tracer" in refusal


INTERRUPTED = """
import numpy as np, ncdigraphs as nc
nc.set_threads(1)
dag = nc.family("dag")
scores = 1000 * np.random.default_rng(0).normal(size=(3000, 3000))
dag.distribution(scores[:3, :3]).log_partition()
long = nc.family("unambiguous").distribution(scores[:1500, :1500])
try:
    print(flush=True)
    long.marginals()
except KeyboardInterrupt:
    print(round(np.exp(dag.distribution(np.zeros((3, 3))).log_partition())))
"""


def hear_ctrl_c():
    """A background job starts with the signal ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_ctrl_c_stops_one_long_sentence_and_the_next_call_works():
    """Left alone, the call takes minutes, and the process cannot end before it does."""
    command = [sys.executable, "-c", INTERRUPTED]
    with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=hear_ctrl_c) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[0] == b"25\n"
        finally:
            process.kill()


def test_a_terminal_is_told_of_progress_and_ctrl_c_ends_the_command(tmp_path):
    ours, theirs = pty.openpty()
    np.save(tmp_path / "long.npy", 1000 * np.random.default_rng(0).normal(size=(1500, 1500)))
    command = [*NCFST, "parse", tmp_path / "long.npy", "-f", "unambiguous", "--marginals"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=environment, preexec_fn=hear_ctrl_c
    ) as process:
        os.close(theirs)
        shown = b""
        while b"Parsing" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"Aborted" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert b"Traceback" not in shown and process.returncode == 1
