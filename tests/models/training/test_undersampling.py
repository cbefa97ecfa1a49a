from collections import Counter

import numpy as np
import pytest

from cotside_models.errors import ModelError
from cotside_models.training.examples import CALM, SEIZURE, UNUSABLE, Examples
from cotside_models.training.undersampling import draw_seconds


def stretch(folder, subject, collection, seconds):
    """Its one feature is the second, and its second derivation is never usable."""
    features = np.full((seconds, 2, 1), UNUSABLE, np.int16)
    features[:, 0, 0] = np.arange(seconds)
    np.save(folder / subject, features)
    return Examples(folder / f"{subject}.npy", subject, collection, ())


def test_sets_and_subjects_count_equally_however_long_they_are(tmp_path):
    sizes = (("a", "one", 30_000), ("b", "two", 20_000), ("c", "two", 3000))
    examples = [stretch(tmp_path, *size) for size in sizes]
    drawn = list(draw_seconds(np.random.default_rng(0), examples, CALM, 1000))
    assert len({(subject, rows.item()) for subject, rows in drawn}) == 1000
    counts = Counter(subject for subject, _ in drawn)
    assert counts == pytest.approx({"a": 500, "b": 250, "c": 250}, abs=50)


def test_a_class_with_no_seconds_is_refused(tmp_path):
    with pytest.raises(ModelError, match="needs seizure signal"):
        list(draw_seconds(np.random.default_rng(0), [stretch(tmp_path, "a", "one", 9)], SEIZURE, 5))
