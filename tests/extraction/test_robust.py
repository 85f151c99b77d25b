"""The fit of a stretch from its columns' products, against the same from its pixels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foxspec import fox
from foxspec.extraction import oracle
from foxspec.extraction.pairs import column_products
from foxspec.extraction.robust import fit_stretches
from tests.support.scenes import HARSH, READ_NOISE


@given(count=st.integers(1, 16), shapes=st.integers(0, 16), height=st.integers(1, 17), length=st.integers(1, 70))
def test_the_kernel_agrees_with_its_twin(count, shapes, height, length):
    rng = np.random.default_rng(length)
    terms = rng.standard_normal((3, count, height, length), np.float32)
    F, to_r, weight = rng.random((3, height, 3, length), np.float32)
    arguments = terms, F, to_r, weight, rng.random((3, length), np.float32), shapes
    expected = oracle.column_products(*arguments)
    assert np.abs(column_products(*arguments) - expected).max() <= 1e-5 * np.abs(expected).max()


def test_known_amounts_are_found_past_a_cosmic_ray_and_none_in_noise():
    rng, t = np.random.default_rng(0), np.linspace(-1, 1, 128)
    terms = rng.normal(0, 1, (2, 4, 10, 128))
    amounts = np.array([[20 + 5 * t, -8 * t, 3 + 0 * t], [0 * t] * 3])
    terms[:, 3] += np.einsum("skx,skyx->syx", amounts, terms[:, :3])
    terms[0, 3, 4, 50] += 500
    one = np.ones((10, 2, 128), np.float32)
    products = column_products(terms.astype(np.float32), one, 0 * one, one, one[0], 0)
    found, trusted = fit_stretches(products, 3, 10 * one[0], one[0] > 0)
    assert found[0] == pytest.approx(amounts[0], abs=0.2) and not found[1].any()
    assert np.flatnonzero(~trusted[0]).tolist() == [50]


def test_an_order_is_the_same_bytes_whatever_was_extracted_before():
    scenes = {name: HARSH[name].draw() for name in ("fringes", "undersampled", "all at once", "short")}

    def extracted(name):
        images = scenes[name]
        found = fox(images.clean + images.hits, images.flat, READ_NOISE, mask=images.mask)
        return [a.tobytes() for a in (found.spectrum, found.error, found.used, found.difference)]

    assert {name: extracted(name) for name in scenes} == {name: extracted(name) for name in reversed(scenes)}
