import numpy as np
import pytest

from exitlab import glm, verify
from exitlab.glm.names import as_channel, as_prior
from validation.mutation.mutants import plant
from validation.mutation.right import ASK, SUBJECTS, by_softmax, check


@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda subject: subject.function.__name__)
def test_a_right_denoiser_passes_and_a_bug_in_a_corner_does_not(subject):
    assert all(each.passed for each in check(subject, subject.function, examples=8))
    if subject.takes_arrays:
        mutant, description = plant(subject, is_confined=True, rng=np.random.default_rng(1))
        assert not check(subject, mutant, examples=8)[-1].passed, description


def wrong_tail(r, variance):
    mean, spread = by_softmax(r, variance)
    return mean, np.where(np.maximum(r - ASK.max(), ASK.min() - r) > 4 * np.sqrt(variance), 2 * spread, spread)


@pytest.mark.parametrize("function", [wrong_tail, lambda r, variance: by_softmax(r, max(variance, 1e-4))])
def test_a_wrong_tail_and_a_variance_floor_are_caught(function):
    with pytest.raises(
        verify.CheckFailure, match="every decade of variance from 1e-12 to 1e.06.*all gaps between points .15"
    ):
        verify.check_input_denoiser(function, "16-ASK-0.2")


@pytest.mark.parametrize(
    "prior",
    ["laplace", "complex-bernoulli-gaussian:0.1", "psk:8", glm.OwnPrior(lambda x: np.where(abs(x) < 0.5, 0, -np.inf))],
    ids=str,
)
def test_our_priors(prior):
    assert verify.check_input_denoiser(as_prior(prior).denoise, prior, examples=3)[-1].passed


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("channel", ["awgn:0.1", "sign:0.1", "quantiser:3,0.5", "modulus", "relu", "square-law:1"])
def test_our_channels(channel, is_complex):
    settings = {"channel": channel, "is_complex": is_complex, "examples": 3}
    assert verify.check_output_denoiser(as_channel(channel).denoise, **settings)[-1].passed


def test_the_command_takes_any_model(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def wiener(r, v):\n    return r / (1 + v), v / (1 + v)\n")
    done = [cli(f"verify mine.py:wiener --examples 3 --prior {name}") for name in ("gaussian", "laplace")]
    assert [each.returncode for each in done] == [0, 1] and "covered" in done[0].stdout
