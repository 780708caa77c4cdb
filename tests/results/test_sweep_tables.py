from hypothesis import example, given
from hypothesis import strategies as st

from coherent import SweepResult
from coherent.results.set_tables import write_table


@given(st.text("'=+-@ ab", min_size=1, max_size=5))
@example("-area")
@example("'=a")
@example("'a")
def test_text_is_guarded_in_the_file_and_comes_back_as_it_was(tmp_path, text):
    rows = [{"member": "first", text: text, "r": -2}, {"member": "second", text: None, "r": 3}]
    write_table(tmp_path / "runs.csv", rows)
    cell = (tmp_path / "runs.csv").read_text().splitlines()[1].split(",")[1]
    assert not cell.lstrip().startswith(tuple("=+-@"))
    runs = SweepResult(tmp_path, {}).runs
    assert runs[text][0] == text
    assert runs[text].isna()[1]
    assert runs["r"].tolist() == [-2, 3]
