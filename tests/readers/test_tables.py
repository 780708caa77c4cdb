import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from coherent.core.errors import InputError
from coherent.readers.formats.tables import read_numbers, read_table
from coherent.readers.formats.text_files import read_text

NUMBERS = [[1.5, -2.0], [1234.25, 4e-3], [5.0, 6.0]]


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(file, encoding):
    assert read_text(file("name: é\r\nb: 2\rc\n".encode(encoding))) == "name: é\nb: 2\nc\n"


def test_an_unknown_code_page(file):
    with pytest.raises(InputError, match=r"a\.csv, line 2: byte 0xe9 .* Save it as UTF-8"):
        read_text(file("a\né".encode("cp1252")))


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n1234.25,4e-3\n5,6",
        "a,b\n1.5,-2\n\n,\n1234.25,4e-3\na,b\n5,6,\nEnd of export\n",
        "a,b,remark\n1.5,-2,checked\n1234.25,4e-3,\n5,6,odd\nTotal,4.004\n",
        "sep=;\nA title\na;b\n1,5;-2\n1.234,25;4E-03\n5;6\n",
        'Saved in 2020,\na,b\n(m),(m)\n1.5,−2\n"1,234.25",.004\n+5,6.\n',
        "# a b\n 1.5   -2\n 1234.25\t4D-3\n 5 6\n",
        "a\tb\n1,5\t-2\n1 234,25\t0,004\n5\t6\n",
        'a,b\n"1,5",-2\n"1234,25","0,004"\n5,6\n',
        "a|b\n1.5|2 W\n1'234.25|0.004°N\n5|6\n",
        '"","V1","V2"\n"1",1.5,-2\n"2",1234.25,0.004\n"3",5,6\n',
    ],
)
def test_numbers_as_people_write_them(file, text):
    np.testing.assert_array_equal(read_numbers(file(text)), NUMBERS)


@pytest.mark.parametrize("index", [False, True])
def test_what_pandas_writes(file, index):
    np.testing.assert_array_equal(
        read_numbers(file(pd.DataFrame(NUMBERS).to_csv(index=index))), NUMBERS
    )


def test_a_first_edge_is_no_header(file):
    np.testing.assert_array_equal(read_numbers(file("0,1\n1,2\n")), [[0, 1], [1, 2]])


@given(
    arrays(
        float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_nan=False, width=32)
    ),
    st.sampled_from(",;\t "),
    st.booleans(),
)
def test_what_numpy_writes(tmp_path, numbers, delimiter, has_header):
    header = delimiter.join("abcdefgh"[: numbers.shape[1]]) * has_header
    np.savetxt(tmp_path / "a.csv", numbers, delimiter=delimiter, header=header, comments="")
    np.testing.assert_array_equal(read_numbers(tmp_path / "a.csv"), numbers)


def test_names_and_units(file):
    table = read_table(file("Cruise 7\nx;y\n[km];[km]\n1;2\n"))
    assert (table.names, table.units, list(table.lines)) == (("x", "y"), ("km", "km"), [4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n", "no rows"),
        ("a,b\n1,2\n3,x\n5,6", "line 3, column 'b': 'x' is not a number"),
        ("1,2\n3,\n5,6", "line 2, column 2: a number is missing"),
        ("a,b\n1,2\n3,4,5\n6,7", "line 3: there are 3 values, not 2"),
        ('a,b\n"1,234",2\n3,4', "could mark decimals or thousands"),
        ("a;b\n1.234;2,5\n3;4", "could mark decimals or thousands"),
    ],
)
def test_faults_name_their_place(file, text, message):
    with pytest.raises(InputError, match=message):
        read_numbers(file(text))


@pytest.mark.parametrize(
    ("text", "column", "line"),
    [
        ("x,y\n1,2\n#DIV/0!,4\n5,6\n", 0, 3),
        ("#VALUE!\n1\n2\n", 0, 1),
        ("source,target,weight\na,b,#REF!\nb,c,2\nc,a,1\n", 2, 2),
        ("source,target,weight\na,b,about 1.5\nb,c,2\nc,a,1\n", 2, 2),
    ],
)
def test_a_spoilt_number_is_neither_a_comment_nor_a_header(file, text, column, line):
    with pytest.raises(InputError, match=f"line {line}.*is not a number"):
        read_table(file(text)).numbers(column)
