"""A known series, written in any mix of forms, comes back equal or is refused."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cosim
from tests.scenarios.readers import writer
from tests.scenarios.readers.reading import from_text

pytestmark = pytest.mark.slow


def round_trip(folder, form, seed):
    """The refusal, if there is one."""
    written = writer.write(form, seed)
    try:
        frame, log = from_text(folder, written.data, **written.keys)
    except cosim.InputError as error:
        return str(error)
    # A plain ISO file is read with a warning where another would be refused.
    if not any("Until then" in warning for warning in log.warnings):
        assert frame.index.tolist() == written.expected.index.tolist()
        assert_allclose(frame, written.expected, rtol=1e-7, atol=1e-9)
    return None


def is_fair(refusal, form):
    """Whether the file leaves open what the refusal asks for."""
    if "Set decimal" in refusal:
        decimal, thousands = form["marks_in_numbers"]
        is_whole = form["quantity"] in ("W", "Wh")
        return not form["told"] and (thousands in (".", ",") if is_whole else decimal == form["separator"])
    if "Set date_order" in refusal:
        return not form["told"]
    if "periods, and others have" in refusal:  # one short day may be a coarser day
        return form["finer_later"]
    is_unclear = form["order"] == "shuffled" or form["holes"]
    return "clock_changes: repair" in refusal and form["season"] == "back" and is_unclear


@settings(max_examples=60)
@given(
    st.fixed_dictionaries({name: st.sampled_from(each) for name, each in writer.CHOICES.items()}), st.integers(0, 99)
)
def test_a_series_comes_back_equal_or_is_refused_for_good_reason(tmp_path_factory, form, seed):
    refusal = round_trip(tmp_path_factory.mktemp("form"), form, seed)
    assert refusal is None or is_fair(refusal, form), refusal


def even_mix(seed):
    chance = random.Random(seed)
    return {name: chance.choice(each) for name, each in writer.CHOICES.items()}


def test_most_even_mixes_are_read(tmp_path):
    refused = {seed: said for seed in range(60) if (said := round_trip(tmp_path, even_mix(seed), seed))}
    assert [said for seed, said in refused.items() if not is_fair(said, even_mix(seed))] == []
    assert len(refused) <= 9
