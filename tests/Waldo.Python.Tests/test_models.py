import numpy as np
import pandas as pd
import pytest
import waldo

BOX = {"x": (-5, 5)}
# Sets from a few thousand rows end within about 0.1 of the exact ones.
CLOSE = 0.3


def normal(theta, rng):
    return rng.normal(theta, 1.0)


@pytest.fixture(scope="module")
def model():
    return waldo.fit(normal, BOX, 8000)


def test_a_fit_gives_exact_intervals_and_keeps_rows_in_line(model):
    with pytest.warns(waldo.WaldoWarning, match="missing"):
        table = model.infer([0.0, np.nan, 1.0], level=0.9).table
    assert table.lower_x.tolist() == pytest.approx([-1.645, np.nan, -0.645], abs=CLOSE, nan_ok=True)
    assert "image/svg+xml" in model.infer([0.0])._repr_html_()


def test_a_diagnosis_passes_on_the_simulator_and_fails_on_a_noisier_one(model):
    assert model.diagnose(normal, 3000, level=0.9).passed
    noisier = model.diagnose(lambda theta, rng: rng.normal(theta, 1.5), 3000, level=0.9)
    assert not noisier.passed
    assert noisier.table.coverage.mean() < 0.85


def test_a_saved_model_answers_the_same(model, tmp_path):
    model.save(tmp_path / "model.waldo")
    loaded = waldo.load_model(tmp_path / "model.waldo")
    pd.testing.assert_frame_equal(loaded.infer([1.0]).table, model.infer([1.0]).table)
    assert loaded.diagnose(waldo.simulate(normal, BOX, 2000, seed=9)).passed
    with pytest.raises(waldo.WaldoError, match="parameters"):
        loaded.diagnose(normal)


def test_frames_are_matched_by_name():
    rng = np.random.default_rng(1)
    theta = pd.DataFrame({"b": rng.uniform(-5, 5, 8000), "a": rng.uniform(10, 20, 8000)})
    x = pd.DataFrame({"u": rng.normal(theta.a), "v": rng.normal(theta.b)})
    fitted = waldo.fit((theta, x), {"a": (10, 20), "b": waldo.nuisance(-5, 5)})
    table = fitted.infer(pd.DataFrame({"v": [0.0], "u": [15.0]}), level=0.9).table
    assert table.estimate_a[0] == pytest.approx(15, abs=CLOSE)


def test_samples_of_draws_are_fitted():
    fitted = waldo.fit(lambda theta, rng: rng.normal(theta, size=(len(theta), 4)), BOX, 8000, layout="draws")
    assert fitted.infer([[0.0, 1.0, 2.0, 1.0]], level=0.9).table.upper_x[0] == pytest.approx(1.82, abs=CLOSE)
