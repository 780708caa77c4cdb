from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import coherent
from coherent.config import timing
from coherent.config.document import parse_assignment
from coherent.config.load import load_config
from coherent.core.clock import Clock
from coherent.core.errors import InputError

GOOD = """\
name: 2005
flow: {type: bickley}
time: {start: 2005-04-01, duration: 90 days}
integrator:
  rtol: 1e-6
spectrum: {count: 08}
"""


def write(folder, text, name="my.yaml", **options):
    (folder / name).write_text(text, **options)
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_config_is_read_as_meant(tmp_path, encoding, newline):
    config = load_config(write(tmp_path, GOOD, encoding=encoding, newline=newline))
    assert (config.name, config["spectrum"].count, config["integrator"].rtol) == ("2005", 8, 1e-6)
    assert config["time"].start == "2005-04-01"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spectrum:\n  cuont: 3", "line 3: spectrum.cuont: Unknown key. Did you mean 'count'"),
        ("spectrum:\n  count: 3\n  count: 4", "line 4: 'spectrum.count' is given twice.*line 3"),
        ("spectrum:\n\tcount: 3", "line 3: YAML allows no tab"),
        ("spectrum: {count: many}", "line 2: spectrum.count: Give a whole number, not 'many'"),
        ("spectrum: {count: true}", "spectrum.count: Give a number, not true or false"),
        ("spectrum: {count:3}", "Put a space after the colon"),
        ("features: {r: 2.5}", "features.r: Give a whole number or .*'auto'"),
        ("fetaures: {}", "line 2: fetaures: Unknown section. Did you mean 'features'"),
        ("rtol: 1e-3", "belongs inside a section, such as 'integrator'"),
        ("sets: {type: cheegar}", "line 2: sets.type: .*Did you mean 'cheeger'"),
        ("sets: {type: manual}", "line 2: sets.threshold: This key is required"),
        ("integrator: {rtol: .nan}", "integrator.rtol: Give a finite number"),
        ("domain: {y: [3, 1]}", "domain.y: Give the lower end first"),
        ("domain: {x: [3]}", "domain.x: Give more values"),
        ("domain: {points: absent.csv}", "domain.points: No file matches .*absent.csv"),
        ("domain: {points: *.csv}", "line 2: .*needs quotes"),
        ("time: {start: 01/02/2005}", "time.start: .*year-month-day"),
        ("time: {duration: 3 months}", "time.duration: .*days or weeks"),
        ("time: 5", "line 2: time: Give keys and values"),
        ("name: !!python/name:os.getcwd", "line 2: The YAML tag .* is not allowed"),
        ("name: " + "[" * 40 + "]" * 40, "nests more than"),
        ("name: " + "[" * 900 + "]" * 900, "nests more than"),
        ("name: &a [*a]", "nests more than"),
        ("name: a\n---\nname: b", "line 3"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_its_line_and_fix(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_config(write(tmp_path, f"flow: bickley\n{text}\n"))


def test_all_faults_are_listed_at_once(tmp_path):
    with pytest.raises(InputError, match=r"(?s)line 1: flow.type.*line 2: spectrum.count"):
        load_config(write(tmp_path, "flow: bickly\nspectrum: {count: 0}"))


def test_aliases_that_multiply_are_refused(tmp_path):
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    with pytest.raises(InputError, match="expands to more than"):
        load_config(write(tmp_path, "\n".join(["a0: &a0 x", *levels])))


@pytest.mark.parametrize("bulk", ["x" * 100_000, "{" + "k" * 1000 + ": 1}"], ids=["value", "key"])
def test_aliases_of_long_text_are_refused(tmp_path, bulk):
    text = f"a: &a {bulk}\nname: [{', '.join(['*a'] * 5000)}]"
    with pytest.raises(InputError, match="2,000,000 characters"):
        load_config(write(tmp_path, text))


@pytest.mark.parametrize(
    ("time", "key"),
    [
        ({"duration": "1e9 days", "step": "1e8 days"}, "time.duration"),
        ({"duration": "-1e300 weeks"}, "time.duration"),
        ({"duration": "1e-40 seconds"}, "time.duration"),
        ({"duration": "2 days", "step": "1e300 days"}, "time.step"),
        ({"duration": "1e-12 seconds", "step": "1e-13 seconds"}, "time.duration"),
    ],
)
def test_an_absurd_duration_names_its_key(elsewhere, time, key):
    with pytest.raises(InputError, match=key):
        coherent.run("mediterranean", overrides={f"time.{k}": v for k, v in time.items()})


def test_an_unknown_preset_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'bickley'"):
        load_config("bickly")


def test_paths_are_relative_to_the_file_but_to_the_shell_when_set(tmp_path, monkeypatch):
    folder = tmp_path / "données [1]"
    folder.mkdir()
    beside, here = write(folder, "", "a b.csv"), write(tmp_path, "", "a b.csv")
    config = write(folder, 'domain: {points: "a*.csv"}')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load_config(config)["domain"].points.path == beside
    for given_path in ("a b.csv", "~/a b.csv", Path("a b.csv")):
        assert load_config(config, {"domain.points": given_path})["domain"].points.path == here


def test_setting_another_type_drops_the_old_types_keys():
    changes = dict(map(parse_assignment, ["sets.threshold=.5", "sets.type=manual"]))
    assert load_config("mediterranean", changes).plain("sets") == {
        "type": "manual",
        "threshold": 0.5,
    }


def test_a_fault_in_an_override_names_it():
    with pytest.raises(InputError, match=r"^--set features\.rr: .*Did you mean 'r'"):
        load_config("bickley", {"features.rr": 2})


def test_the_callers_mapping_is_left_as_it_was():
    given_config = {"flow": {"type": "bickley"}, "features": {"r": 2}}
    load_config(given_config, {"features.r": 3})
    assert given_config == {"flow": {"type": "bickley"}, "features": {"r": 2}}


@pytest.mark.parametrize(
    ("text", "calendar", "days"),
    [
        ("1970-01-02T12:00", "standard", 1.5),
        ("1970-1-2 13:00:00+01:00", "standard", 1.5),
        ("1970-02-30", "360_day", 59),
        ("1973-01-01", "noleap", 3 * 365),
    ],
)
def test_dates_are_read_in_the_flows_calendar(text, calendar, days):
    assert timing.instant(text, Clock.dated(calendar), "time.start") == days


def test_a_date_that_the_calendar_lacks_is_refused():
    with pytest.raises(InputError, match="no date of the standard calendar"):
        timing.instant("2005-02-30", Clock.dated(), "time.start")


@given(st.integers(-(10**8), 10**8).filter(bool))
def test_written_times_read_back(seconds):
    clock, days = Clock.dated(), seconds / 86400
    assert timing.duration(timing.write_duration(days, clock), clock, "") == pytest.approx(days)
    assert timing.instant(timing.write_instant(days, clock), clock, "") == pytest.approx(days)


def test_the_end_of_the_window_is_always_stored():
    assert timing.stored_times(10, -7, 3).tolist() == [10, 7, 4, 3]
    assert len(timing.stored_times(0, 0.3, 0.1)) == 4
