"""With the real sbi and pyhf."""

import numpy as np
import pyhf
import pytest
import torch
import waldo
from manual import run_examples
from sbi.inference import NPE
from sbi.utils import BoxUniform


@pytest.fixture(scope="module")
def manual(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("manual"))
        torch.manual_seed(1)
        return run_examples(True)


def test_a_posterior_covers_far_from_its_prior_only_once_calibrated(manual):
    truth, count = 3.0, 500
    x = np.random.default_rng(2).normal(truth, size=(count, 1))
    draws = manual["posterior"].sample_batched((500,), x=torch.tensor(x).float(), show_progress_bars=False)
    lower, upper = np.quantile(draws.numpy()[:, :, 0], [0.05, 0.95], axis=0)
    assert np.mean((lower <= truth) & (truth <= upper)) < 0.5

    sets = manual["model"].infer(x, level=0.9).table
    # Three standard errors of these rows, and of a calibration on the 500 that lie near.
    assert np.mean((sets.lower_mu <= truth) & (truth <= sets.upper_mu)) == pytest.approx(
        0.9, abs=3 * (0.18 / count) ** 0.5
    )
    assert (sets.upper_mu - sets.lower_mu).median() < 3.5


def test_a_bounded_prior_a_tensor_simulator_and_a_nuisance(tmp_path, monkeypatch):
    def simulator(theta):
        return theta + 0.3 * torch.randn_like(theta)

    monkeypatch.chdir(tmp_path)
    torch.manual_seed(1)
    prior = BoxUniform(-torch.ones(2), torch.ones(2))
    theta = prior.sample((1500,))
    trainer = NPE(prior).append_simulations(theta, simulator(theta))
    posterior = trainer.build_posterior(trainer.train(max_num_epochs=20))

    with pytest.warns(waldo.WaldoWarning):
        model = waldo.calibrate(posterior, simulator, {"b": waldo.nuisance(-2, 2), "a": (-2, 2)}, 2000, draws=64)
        assert model.diagnose(simulator, 1000, level=0.9).passed
        found = model.infer(torch.tensor([1.0, -0.3]), level=0.9).table.iloc[0]
    assert -1.3 < found.lower_a < -0.3 < found.upper_a < 0.7


def test_the_two_bins_have_their_limit_from_toys(manual):
    found = waldo.measure(*waldo.from_pyhf(manual["search"], [51, 48]), 20_000, upper="mu", cls=True, level=0.95)
    assert found.table.upper[0] == pytest.approx(0.98, rel=0.1)


def test_a_workspace_gives_its_constraints_and_its_means():
    modifiers = [
        {"name": "scale", "type": "normsys", "data": {"hi": 1.1, "lo": 0.9}},
        {"name": "stat", "type": "staterror", "data": [30.0, 10.0]},
        {"name": "held", "type": "normfactor", "data": None},
    ]
    samples = [
        {"name": "signal", "data": [5.0, 7.0], "modifiers": [{"name": "mu", "type": "normfactor", "data": None}]},
        {"name": "background", "data": [100.0, 200.0], "modifiers": modifiers},
    ]
    held = [{"name": "held", "fixed": True, "inits": [2.0]}]
    simulator, parameters, observed = waldo.from_pyhf(
        pyhf.Workspace(
            {
                "channels": [{"name": "region", "samples": samples}],
                "observations": [{"name": "region", "data": [210.0, 390.0]}],
                "measurements": [{"name": "search", "config": {"poi": "mu", "parameters": held}}],
                "version": "1.0.0",
            }
        )
    )

    assert {name: one.error for name, one in parameters.items()} == pytest.approx(
        {"mu": None, "scale": 1.0, "stat[0]": 0.3, "stat[1]": 0.05}
    )
    assert parameters["stat[0]"].lower > 0
    assert observed.tolist() == [210, 390]
    at = {"mu": 2.0, "scale": 1.0, "stat[0]": 1.5, "stat[1]": 1.0}
    counts = simulator(np.tile([at[name] for name in parameters], (1234, 1)), np.random.default_rng(1))
    assert counts.mean(0) == pytest.approx([340, 454], abs=3 * (454 / 1234) ** 0.5)
