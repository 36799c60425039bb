import numpy as np
from numpy.testing import assert_allclose

from strainkit.earth import tensor


def test_principal_rates_and_azimuth_are_the_eigensystem():
    exx, exy, eyy = np.random.default_rng(0).normal(size=(3, 50))
    rates, vectors = np.linalg.eigh(np.array([[exx, exy], [exy, eyy]]).transpose(2, 0, 1))
    derived = tensor.derived(exx, exy, eyy)
    assert_allclose([derived["e2"], derived["e1"]], rates.T)
    assert_allclose(derived["max_shear"], np.ptp(rates, axis=1) / 2)
    assert_allclose(derived["second_invariant"], np.linalg.norm(rates, axis=1))
    assert_allclose(derived["e1_azimuth"], np.degrees(np.arctan2(vectors[:, 0, 1], vectors[:, 1, 1])) % 180)


def test_propagated_sigmas_match_the_scatter_of_samples():
    random = np.random.default_rng(0)
    mean, root = np.array([80.0, -45, -20]), random.normal(size=(3, 3))
    samples = tensor.derived(*(mean[:, None] + root @ random.normal(size=(3, 100_000))))
    for name, std in tensor.derived_std(*mean[:, None], (root @ root.T)[None]).items():
        assert_allclose(std, samples[name].std(), rtol=0.02, err_msg=name)


def test_sigmas_are_finite_where_there_is_no_strain():
    assert np.isfinite(list(tensor.derived_std(*np.zeros((3, 1)), np.eye(3)[None]).values())).all()
