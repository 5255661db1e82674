from math import e

import pytest

from analysis.stats.shapes import aicc, akaike_weights


def test_aicc_adds_the_small_sample_correction():
    assert aicc(-10, 2, 7) == 20 + 4 + 3
    assert aicc(-10, 2, 3) is None


def test_a_model_without_a_criterion_has_no_weight():
    assert akaike_weights([5002, None, 5000]) == pytest.approx([1 / (1 + e), 0, e / (1 + e)])
    assert akaike_weights([None, None]) == [0, 0]
