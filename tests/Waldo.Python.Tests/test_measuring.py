import multiprocessing
import shutil
import traceback

import numpy as np
import pandas as pd
import pytest
import waldo
from manual import run_examples

pytestmark = pytest.mark.filterwarnings("error:.(unrepeatable|by-position):waldo.WaldoWarning")

BOX = {"a": (-10, 10), "b": (-10, 10)}
Z = 1.645
# A tenth of the interval's half-length. With 2,000 simulations an end scatters by about 0.05 errors.
CLOSE = 0.2


def normal(theta, rng):
    return rng.normal(theta, 1.0)


def ends(result):
    return result.table[["lower", "upper"]].to_numpy()


@pytest.fixture(scope="module")
def result():
    return waldo.measure(normal, BOX, [1.0, -2.0], budget=2000, level=0.9)


def test_the_manual_runs_without_dotnet(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert shutil.which("dotnet") is None
    assert run_examples(False)["result"].table.estimate[1] == pytest.approx(3.95, abs=0.1)
    assert "half_life" in capsys.readouterr().out


def test_a_normal_mean_has_its_exact_interval(result):
    assert list(result.table.parameter) == ["a", "b"]
    assert list(result.table.simulations) == [2000, 2000]
    assert ends(result) == pytest.approx(np.array([[1 - Z, 1 + Z], [-2 - Z, -2 + Z]]), abs=CLOSE)


def test_a_closure_gets_no_more_than_the_budget():
    calls = []
    waldo.measure(lambda theta, rng: calls.append(len(theta)) or normal(theta, rng), BOX, [0, 0], 1000, level=0.68)
    assert sum(calls) == 1000


def test_the_seed_decides_the_result_whatever_the_pool():
    def found(**options):
        return waldo.measure(normal, BOX, [1, 2], 1000, level=0.68, batch_rows=25, **options).table

    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pd.testing.assert_frame_equal(found(pool=pool), found())
    assert not found(seed=2).equals(found())


@pytest.mark.parametrize("takes_generator", [False, True])
def test_a_simulator_with_its_own_randomness_is_said_to_be_unrepeatable(takes_generator):
    own = np.random.default_rng(1)
    simulator = (
        (lambda theta, rng: own.normal(theta)) if takes_generator else (lambda theta, scale=1: own.normal(theta))
    )
    with pytest.warns(waldo.WaldoWarning, match="unrepeatable") as caught:
        found = waldo.measure(simulator, BOX, [1.0, -2.0], 2000, level=0.9)
    assert [warning.filename for warning in caught] == [__file__]
    assert ends(found)[0] == pytest.approx([1 - Z, 1 + Z], abs=CLOSE)


def test_a_simulator_that_resets_its_seed_is_refused():
    def frozen(theta):
        return theta + np.random.default_rng(0).normal(size=2)

    with pytest.warns(waldo.WaldoWarning), pytest.raises(waldo.WaldoError, match="no noise"):
        waldo.measure(frozen, BOX, [1, 2], 2000)


def test_it_is_asked_more_saved_continued_and_combined(result, tmp_path):
    assert result.ask(upper="a", level=0.95).table.upper[0] == pytest.approx(1 + Z, abs=CLOSE)
    result.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(waldo.load_measurement(tmp_path / "saved", level=0.9).table, result.table)
    assert result.resume(normal, 3000).table[["level", "simulations"]].iloc[0].tolist() == [0.9, 3000]

    other = waldo.measure(normal, {"a": (-10, 10)}, [3.0], 2000, seed=2)
    assert ends(waldo.combine(result, other, level=0.9))[0] == pytest.approx(2 + np.array([-Z, Z]) / 2**0.5, abs=CLOSE)


def test_a_notebook_gets_the_table_and_the_chart(result):
    shown = result._repr_html_()
    assert "<table" in shown
    assert "image/svg+xml" in shown
    assert "<svg" in result.chart
    assert "Measurement of a, b" in result.report
    assert "2,000" in str(result)


def test_nuisances_keep_their_place_and_have_impacts():
    parameters = {"shift": waldo.measured(0, 1), "mu": (-10, 10), "free": waldo.nuisance(-10, 10)}
    found = waldo.measure(
        lambda t, rng: rng.normal(np.column_stack([t[:, 0] + t[:, 1], t[:, 2]])), parameters, [2, 5], 3000, level=0.9
    )
    assert ends(found)[0] == pytest.approx(2 + np.array([-Z, Z]) * 2**0.5, abs=CLOSE * 2**0.5)
    assert found.impacts.set_index("nuisance")["shift"]["shift"] == pytest.approx(-1, abs=0.1)


def test_frames_are_matched_by_name_and_carry_conditions():
    def simulator(theta, rng):
        return pd.DataFrame({"other": rng.normal(size=len(theta)), "y": rng.normal(theta[:, 0], theta[:, 1])})

    parameters = {"x": (-10, 10), "sigma": waldo.Parameter(0.1, 2, role="condition")}
    found = waldo.measure(simulator, parameters, {"y": 4.0, "sigma": 0.5, "other": 0.0}, 2000, level=0.9)
    assert ends(found)[0] == pytest.approx(4 + np.array([-Z, Z]) / 2, abs=CLOSE / 2)


@pytest.mark.parametrize(
    ("layout", "shape"),
    [("draws", (16,)), ("draws", (8, 2)), ("series", (16,)), ("image", (4, 4)), ("columns", (4, 4))],
)
def test_raw_data_keeps_its_shape(layout, shape):
    def simulator(theta, rng):
        return [rng.normal(mean, size=shape) for mean in theta[:, 0]]

    observed = np.random.default_rng(3).normal(2, size=shape)
    found = waldo.measure(simulator, {"mu": (-5, 5)}, observed, 3000, layout=layout, level=0.9)
    assert ends(found)[0] == pytest.approx(observed.mean() + np.array([-Z, Z]) / 4, abs=0.5 / 4)


def test_lists_of_events_differ_in_length():
    def simulator(theta, rng):
        return [rng.random((rng.poisson(rate), 2)) for rate in theta[:, 0]]

    observed = np.random.default_rng(3).random((25, 2))
    found = waldo.measure(simulator, {"rate": (0, 60)}, observed, 3000, layout="events", level=0.9)
    # The likelihood's interval for 25 counts, to one error: the other summaries of so few events add noise.
    assert ends(found)[0] == pytest.approx([17.65, 34.15], abs=5)


def test_a_simulators_exception_arrives_with_its_traceback_and_shards_keep_the_work(tmp_path):
    rows = []

    def breaks(theta, rng):
        rows.append(len(theta))
        return normal(theta, rng) if sum(rows) < 600 else {}["the missing key"]

    with pytest.raises(KeyError, match="the missing key") as caught:
        waldo.measure(breaks, BOX, [1, 2], 1000, level=0.68, shards=tmp_path)
    assert traceback.extract_tb(caught.tb)[-1].name == "breaks"

    rows.clear()
    resumed = waldo.measure(breaks, BOX, [1, 2], 1000, level=0.68, shards=tmp_path).table
    assert resumed.simulations[0] == 1000
    assert sum(rows) < 500
    pd.testing.assert_frame_equal(resumed, waldo.measure(normal, BOX, [1, 2], 1000, level=0.68).table)


def test_a_loaded_measurement_never_takes_a_frame_by_position(tmp_path):
    def simulator(theta, rng):
        return pd.DataFrame(normal(theta, rng)[:, ::-1], columns=["v", "u"])

    found = waldo.measure(simulator, BOX, {"u": 1.0, "v": -2.0}, 1000, level=0.68)
    assert found.ask(level=0.68).resume(simulator, 2000).table.estimate.tolist() == pytest.approx([1, -2], abs=CLOSE)
    found.save(tmp_path / "saved")
    with pytest.raises(waldo.WaldoError, match="order of the observation"):
        waldo.load_measurement(tmp_path / "saved", level=0.68).resume(simulator, 2000)


@pytest.mark.parametrize(
    ("simulator", "parameters", "observed", "options", "words"),
    [
        (normal, {"a": (1, 0)}, [1], {}, "'a'"),
        (normal, BOX, [1, 2, 3], {}, r"shape \(2,\), but the observation \(3,\)"),
        (normal, BOX, [1, np.nan], {}, "missing"),
        (normal, BOX, [1, 2], {"levle": 0.9}, "no option --levle"),
        (lambda theta, rng: rng.normal(theta[0]), BOX, [1, 2], {}, "returned 2 data sets"),
        (lambda theta, rng: rng.normal(size=(len(theta), 2, 3)), BOX, np.zeros((3, 2)), {}, "shape"),
    ],
)
def test_bad_input_names_its_cause(simulator, parameters, observed, options, words):
    with pytest.raises(waldo.WaldoError, match=words):
        waldo.measure(simulator, parameters, observed, 1000, **options)


def test_the_tools_warnings_are_pythons():
    with pytest.warns(waldo.WaldoWarning) as caught:
        waldo.measure(normal, BOX, [1, 30], 2000, level=0.68)
    assert any("poor-fit" in str(warning.message) for warning in caught)
