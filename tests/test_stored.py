"""What users stored with an earlier release opens whole. The files in stored/ are never made anew."""

import base64
import json
import pickle
from pathlib import Path

import pytest

from gamry_components import GamryComponentsError, fit

STORED = Path(__file__).parent / "stored"
PICKLE = base64.b64decode((STORED / "result-1.pickle.txt").read_text())


def test_a_pickled_result_opens_and_gives_every_key_of_its_json():
    result, stored = pickle.loads(PICKLE), json.loads((STORED / "result-1.json").read_text(encoding="utf-8"))
    now = result.to_dict()
    assert now.keys() >= stored.keys()
    for key in ("values", "errors", "analyst_errors", "goodness_of_fit", "units", "locked", "circuit", "area"):
        assert now[key] == pytest.approx(stored[key])
    assert [warning["code"] for warning in now["warnings"]] == [warning["code"] for warning in stored["warnings"]]
    assert fit(result.model, result.spectrum, **result.options).values == pytest.approx(stored["values"], rel=1e-5)


def test_a_pickle_from_a_later_release_is_refused():
    later = PICKLE.replace(b"pickle_version\x94K\x01", b"pickle_version\x94K\x63")
    with pytest.raises(GamryComponentsError, match="later release"):
        pickle.loads(later)
