"""A known series, written in any mix of forms, comes back equal or is refused."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cosim
from tests.scenarios.readers import writer
from tests.scenarios.readers.reading import dealt, from_text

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
    if "Set cumulative" in refusal:  # a few rises from 0 may be a load that starts up
        return form["fault"] == "at_rest"
    if "Set date_order" in refusal:
        return not form["told"]
    if "periods, and others have" in refusal:  # one short day may be a coarser day
        return form["finer_later"]
    is_unclear = form["order"] == "shuffled" or form["holes"]
    return "clock_changes: repair" in refusal and form["season"] == "back" and is_unclear


FORMS = st.fixed_dictionaries({name: st.sampled_from(each) for name, each in writer.CHOICES.items()})


@settings(max_examples=60)
@given(FORMS, st.integers(0, 99))
def test_a_series_comes_back_equal_or_is_refused_for_good_reason(tmp_path_factory, form, seed):
    refusal = round_trip(tmp_path_factory.mktemp("form"), form, seed)
    assert refusal is None or is_fair(refusal, form), refusal


def check_dealing(folder, form, seed):
    """Without `column`: "right" if the homes get the file's homes, "warned" if the choice is shown, or the refusal."""
    written = writer.write(form, seed)
    (folder / "in.csv").write_bytes(written.data)
    keys = {key: value for key, value in written.keys.items() if key != "column"}
    try:
        names, log = dealt(folder / "in.csv", **keys)
    except cosim.InputError as error:
        return str(error)
    if [name.casefold().split()[0] for name in sorted(names)] == sorted(map(str.casefold, written.homes)):
        assert not written.foreign or not any(written.foreign.casefold() in name.casefold() for name in names)
        return "right"
    assert any("Set `column`" in warning for warning in log.warnings), names
    return "warned"


@settings(max_examples=60)
@given(
    FORMS,
    st.sampled_from(sorted(writer.FOREIGN)),
    st.sampled_from(["kW", "W", "kWh", "Wh", "counter"]),
    st.sampled_from(["single", "wide", "long"]),
    st.integers(0, 99),
)
def test_a_foreign_column_never_becomes_a_home_unremarked(tmp_path_factory, form, foreign, quantity, layout, seed):
    form |= {"foreign": foreign, "quantity": quantity, "layout": layout}
    outcome = check_dealing(tmp_path_factory.mktemp("form"), form, seed)
    if (form["foreign_name"] == "known" and foreign != "counter") or foreign in ("account", "gas"):
        assert outcome == "right" or is_fair(outcome, form), outcome
    else:
        assert outcome in ("right", "warned") or "Set `column`" in outcome or is_fair(outcome, form), outcome


def even_mix(seed):
    chance = random.Random(seed)
    return {name: chance.choice(each) for name, each in writer.CHOICES.items()}


def test_most_even_mixes_are_read(tmp_path):
    refused = {seed: said for seed in range(60) if (said := round_trip(tmp_path, even_mix(seed), seed))}
    assert [said for seed, said in refused.items() if not is_fair(said, even_mix(seed))] == []
    assert len(refused) <= 9
