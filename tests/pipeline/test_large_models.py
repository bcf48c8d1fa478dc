"""What changes where a model is large, tried on small ones with the thresholds lowered."""

import pickle
import pickletools

import numpy as np
import pytest
from regression_answers import CASES
from solved_fields import fields_of
from strips import strip

import compliant
from cases import run
from compliant import InputError
from compliant.fem import factor_store
from compliant.fem.factor import Factor
from compliant.model import unsized
from compliant.response import linear, memory
from compliant.results import contributions


def test_sampled_fields_are_labelled_and_near_the_exact_ones(monkeypatch):
    case = compliant.load(CASES / "wheel-housing.toml")
    exact = compliant.simulate(case, samples=5000, seed=1)
    monkeypatch.setattr(linear, "MOST_EXACT_INPUTS", 0)
    sampled = compliant.simulate(case, samples=5000, seed=1)
    assert (exact.field_samples, sampled.field_samples) == (None, 2000)
    assert (exact.forces[0].samples, sampled.forces[0].samples) == (5000, 2000)
    assert sampled.measures == exact.measures
    for expected, force in zip(exact.forces, sampled.forces, strict=True):
        assert abs(force.mean - expected.mean) <= 5 * force.mean_error + 1e-9
    for expected, field in zip(fields_of(exact).values(), fields_of(sampled).values(), strict=True):
        np.testing.assert_allclose(field.mean, expected.mean, atol=1e-9)
        # Four standard errors of a σ from 2,000 samples are 6.3%.
        np.testing.assert_allclose(field.std, expected.std, rtol=0.063, atol=0.004 * expected.std.max())


def test_shares_that_are_kept_as_arrays_read_like_the_plain_ones(tmp_path, monkeypatch):
    meshes, tables = strip(3)
    plain = run(tmp_path, meshes, **tables).measures["last"].contributions.sources
    monkeypatch.setattr(contributions, "MOST_PLAIN_SHARES", 0)
    ranked = run(tmp_path, meshes, **tables).measures["last"].contributions.sources
    assert type(plain) is dict and not isinstance(ranked, dict)
    assert list(ranked.items()) == list(plain.items()) and len(ranked) == len(plain)
    assert ranked.leading(3) == dict(list(plain.items())[:3]) and "no such source" not in ranked


def test_factors_that_are_not_kept_change_nothing(tmp_path, monkeypatch):
    meshes, tables = strip(3, contact=True)
    kept = run(tmp_path, meshes, **tables)
    monkeypatch.setattr(unsized, "FactorStore", lambda: factor_store.FactorStore(0))
    assert run(tmp_path, meshes, **tables).measures == kept.measures


def test_a_model_that_cannot_fit_is_refused_before_any_part_is_factorised(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_NODE_BYTES", 1e7)
    monkeypatch.setattr(memory, "usable_bytes", lambda: 10**9)
    monkeypatch.setattr(Factor, "of", None)
    meshes, tables = strip(2)
    with pytest.raises(InputError, match=r"case.toml: .* about 1.8 GB of memory, .* may use 1.0 GB"):
        run(tmp_path, meshes, **tables)


@pytest.mark.parametrize("contact", [False, True])
def test_results_are_plain_data_without_a_solver(tmp_path, contact):
    meshes, tables = strip(2, contact=contact)
    results = run(tmp_path, meshes, 20, **tables)
    stored = pickle.dumps(results)
    texts = {argument for _, argument, _ in pickletools.genops(stored) if isinstance(argument, str)}
    assert not [
        text
        for text in texts
        if text.startswith(("compliant.assembly", "compliant.response", "compliant.fem.factor"))
    ]
    for file in tmp_path.iterdir():
        file.unlink()
    copy = pickle.loads(stored)
    assert copy.measures == results.measures
    np.testing.assert_array_equal(fields_of(copy)["s1"].std, fields_of(results)["s1"].std)
