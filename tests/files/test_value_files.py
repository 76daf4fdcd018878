"""Reading values from files and arrays."""

import csv
import gzip
import io
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from threshenv.files import decoding, read_table, values_from_array

PRICES = [1234.5, 19.99, 250.0]
TABLE = "Name,Close Price,Qty\nZoë,1234.5,3\nBob,19.99,1\nAnn,250,7\n"
HISTOGRAM = {"column": "price", "weights": "count"}


SAVED_TABLES = {
    "clean": TABLE,
    "bom": TABLE.encode("utf-8-sig"),
    **{name: TABLE.encode(name) for name in ("utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(TABLE.encode("utf-16")),
    "cr": TABLE.replace("\n", "\r"),
    "cr cr lf": TABLE.replace("\n", "\r\r\n"),
    "tabs": TABLE.replace(",", "\t"),
    "pipes": TABLE.replace(",", "|"),
    "spaces": TABLE.replace(",", " , "),
    "semicolons": TABLE.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\n" + TABLE.replace(",", ":"),
    "title": "Sales report,,\n,,\n" + TABLE,
    "title like the column": "Close Price\n" + TABLE,
    "title with a year": "Sales, 2024\n" + TABLE,
    "details": "Year,2024\nRows,3\n\n" + TABLE,
    "comments": "# Exported: Jan 2, 2024\n" + TABLE,
    "fence": f"```csv\n{TABLE}```\n",
    "units row": TABLE.replace("Qty\n", "Qty\n,$,-\n"),
    "empty rows": TABLE.replace("Bob", "\n  \n,,\nBob") + ",,\n\n",
    "trailing separators": TABLE.replace("\n", ",\n"),
    "trailing separators below": TABLE.replace("\n", ",\n").replace("Qty,", "Qty"),
    "quotes": TABLE.replace("1234.5", '"$1,234.50" ').replace("Bob", '"Bob,\n""B"";1;2"'),
    "nul": TABLE.replace("Bob", "Bob\0") + "\0\0",
    "brand named total": TABLE.replace("Bob", "Total"),
    "note left off": TABLE.replace("Qty", "Qty,Note").replace(",3", ",3,new"),
}


@pytest.mark.parametrize("form", SAVED_TABLES)
def test_saved_forms_give_the_clean_result(read, form):
    result = read(SAVED_TABLES[form], column=" closeprice")
    assert result.values.tolist() == PRICES
    assert (result.weights, result.skipped, result.name) == (None, 0, "Close Price")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("1234.5\n19.99\n250", None),
        ("1234,5\n19,99\n250\n", None),
        ("1,234.5\n19.99\n250.\n", None),
        ("1.2345e3\n1.999E+1\n+250\n", None),
        ("# bids\n1 234,5\n19,99\n250\n", None),
        ("Bids\nAnn,1234.5\nBob,19.99\nCy,250\n", None),
        ("price\n1.234,50 €\n19,99 €\n250,00 €\n".encode("cp1252"), "price"),
        ("price\n1\u202f234,50\n19,99\n250,00\n", "price"),
        ("price\nCHF 1’234.50\nCHF 19.99\n２５０\n", "price"),
        ("Price, net\n1234,5\n19,99\n250\n", "Price, net"),
        ("Sales report\nprice\n1234.5\n19.99\n250\n", "price"),
        ("2024 sales\n\nBetrag\n1234.5\n19.99\n250\n", "Betrag"),
        ("Sales, all shops\nwho;paid\nAnn;1234,5\nBob;19,99\nCy;250\n", "paid"),
        ("Year,2024\nday,who,paid\nMon,Ann,1234.5\nMon,Bob,19.99\nTue,Cy,250\n", "paid"),
        ('tags,paid\n"1;2;3",1234.5\n"4;5;6",19.99\n"7;8;9",250\n', "paid"),
        (",paid\n0,1234.5\n1,19.99\n2,250\n", "paid"),
        (",0\n0,1234.5\n1,19.99\n2,250\n", "0"),
    ],
)
def test_the_only_numeric_column_needs_no_name(read, content, name):
    result = read(content)
    assert (result.values.tolist(), result.name) == (PRICES, name)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("1,234\n", {"decimal": "."}, [1234.0]),
        ("1,234\n", {"decimal": ","}, [1.234]),
        ("p\n1,234\n0,5\n", {}, [1.234, 0.5]),
        ("p\n1,234\n1,234,567\n", {}, [1234.0, 1234567.0]),
        ("p\n₹1,23,456\n", {}, [123456.0]),
        ("1.234\n5.670\n", {}, [1.234, 5.67]),
        ("0.1\n9007199254740993\n", {}, [0.1, 9007199254740992.0]),
        ("2.2250738585072011e-308", {}, [2.225073858507201e-308]),
        ("p\n5 €\n1\xa0200 €\n", {}, [5.0, 1200.0]),
        ("0\n1.5\n", {"column": "0"}, [1.5]),
        ("Store 12\nprice\n1.5\n", {}, [1.5]),
        ("Top 10\n1.5\n", {"column": "top 10"}, [1.5]),
        ("1\n2\n3\n", {}, [1.0, 2.0, 3.0]),
        ("7,2\n8,5\n", {"column": "2"}, [2.0, 5.0]),
        ("7,2\n8,5\n", {"column": "1"}, [7.0, 8.0]),
        ("7,2\n8,5\n", {"decimal": ","}, [7.2, 8.5]),
        ("p,p\n1,2\n", {"column": "2"}, [2.0]),
        ("item,2023,2024\nA,5,6\n", {"column": "2024"}, [6.0]),
        ("region,NA,EU\nA,5,6\n", {"column": "NA"}, [5.0]),
        ("Price, net\n1,5\n2,5\n", {"column": "price, net"}, [1.5, 2.5]),
        ("Close Price\n1 234\n2 345\n", {"column": "close price"}, [1234.0, 2345.0]),
        ("id;Цена\n1;5,5\n".encode("cp1251"), {"column": "цена"}, [5.5]),
        ("id,価格\n1,5.5\n".encode("cp932"), {"column": "価格"}, [5.5]),
    ],
)
def test_options_and_evidence_settle_the_reading(read, content, options, values):
    assert read(content, **options).values.tolist() == values


def test_evidence_far_down_settles_the_first_cell(read):
    values = read("p\n1,234\n" + "7\n" * 2000 + "0,5\n").values
    assert (values[0], values[-1], values.size) == (1.234, 0.5, 2002)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("price,count\n5,1200\n9.5,30\n", HISTOGRAM),
        ("count;price\n1.200;5\n30;9,5\n", {"weights": "count"}),
        ("price,count\n5,1200%\n9.5,30%\n", HISTOGRAM),
        ("# price count\n5 1200\n9.5   30\n", HISTOGRAM),
        ("# price,count\n5,1200\n9.5,30\n", HISTOGRAM),
        ("5,1200\n9.5,30\n", {"column": "1", "weights": "2"}),
    ],
)
def test_histograms(read, content, options):
    result = read(content, **options)
    assert (result.values.tolist(), result.weights.tolist()) == ([5.0, 9.5], [1200.0, 30.0])


@pytest.mark.parametrize(
    ("content", "options", "skipped"),
    [
        ('NA\n5\n""\n\nnan\n#N/A\n', {}, 4),
        ("who,paid\nAnn,\nBob,null\nCy,5\n", {}, 2),
        ("price,count\n5,1\n,2\n7,NA\n", HISTOGRAM, 2),
    ],
)
def test_missing_cells_are_counted(read, content, options, skipped):
    result = read(content, **options)
    assert (result.values.tolist(), result.skipped) == ([5.0], skipped)


def workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return content.getvalue()


REFUSALS = [
    ("p\n1,234\n980\n", {}, r"line 2: '1,234' in column 'p' is ambiguous.*--decimal"),
    ("a;p\nx;1.234\n", {}, "line 2: '1.234' .* is ambiguous"),
    ("980\n1.255\n", {}, "line 2: '1.255' .* is ambiguous"),
    ("12.500\n8.900\n", {}, "line 1: '12.500' .* is ambiguous"),
    ("1,234\n", {}, "line 1: '1,234' may be one number or several columns"),
    ("5 120\n10 340\n", {}, "line 1: '5 120' may be one number or several columns"),
    ("p\n1.5\n2,5\n", {}, "line 3: '2,5' .* decimal mark '.' .*'1.5' on line 2"),
    ("p\n1.5\n", {"decimal": ","}, "line 2: '1.5' .* decimal mark ','"),
    (TABLE, {}, r"line 1: several columns .* 'Close Price' \(2\), 'Qty' \(3\).*--column"),
    ("price,qty\n5 k,1\n", {}, "several columns"),
    ("paid,qty\n" + ",1\n" * 600 + "5,1\n", {}, "several columns"),
    ("a,b\nx,y\n", {}, "no column holds numbers"),
    ("item,2024\nA,5\n", {}, "line 1: '2024' may be a header or a value"),
    ("P, p\n1,2\n", {"column": "1", "weights": "1"}, "both column and weights"),
    ("p,p\n1,2\n", {"column": "p"}, "line 1: the header 'p' is duplicated, in columns 1 and 2"),
    (TABLE, {"column": "close prise"}, "line 1: .* Did you mean 'Close Price'"),
    (TABLE, {"column": "4"}, "no column 4. Give a number from 1 to 3"),
    ("1\n2\n", {"column": "p"}, "no column 'p', as the rows start here with no header"),
    ("price\nfree\n5\n", {}, "line 2: 'free' in column 'price' is not a number"),
    ("who,paid\nAnn,free\nBob,5\n", {}, "line 2: 'free'"),
    ("12..5\n5\n", {}, "line 1: '12..5' in column 1 is not a number"),
    ("about 12\n5\n", {}, "line 1: 'about 12' in column 1 is not a number"),
    ("inf\n5\n", {}, "line 1: 'inf' .* is infinite"),
    ("p\n2 million\n3 million\n", {}, "line 2: '2 million' .* not a number"),
    *((f"p\n5\n{cell}\n", {}, "line 3: .* not a number") for cell in ("1_0", "10²", "1\x002")),
    *((f"p\n5\n{cell}\n", {}, "line 3: .* negative") for cell in ("-1", "−$1", "$-1", "(1.5)")),
    ("p\n5\n1e999\n", {}, "line 3: '1e999' .* too large"),
    ("p\n5\n#DIV/0!\n", {}, "line 3: .* spreadsheet error"),
    ("p\n5\n$ -\n", {}, "line 3: .* zero or a missing value"),
    ("p\n5\n10-20\n", {}, "line 3: .* range or a date"),
    ("p\n5%\n", {}, "line 2: .* percentage"),
    ("p\n$5\n€6\n", {}, r"line 3: '€6' .* unit of line 2 \(\$\)"),
    ("price,count\n5,50%\n6,0.5\n", HISTOGRAM, "line 3: '0.5' .* unit of line 2"),
    ("price,count\n5,0\n", HISTOGRAM, "weight is zero"),
    ('a,p\n"x\ny",1\n\nz,oops\n', {}, "line 5: 'oops'"),
    ("", {}, "the file is empty"),
    ("p\n", {}, "line 1: there are no rows below the header 'p'"),
    ("p\nNA\n", {}, "every value is empty or NA"),
    (TABLE.replace("1234", "1,234"), {"column": "2"}, "line 2: .* has 4 cells .* has 3"),
    (TABLE.replace("Bob,", ""), {"column": "2"}, "line 3: '19.99,1' has 2 cells"),
    ("a,p,note\nx,5,\ny,6,\nz,1,234,\n", {"column": "p"}, "line 4: .* has 4 cells"),
    ("a,p\n1,x,5\n2,y,6\n", {"column": "p"}, "line 2: .* has 3 cells"),
    (TABLE.replace("Bob", '"Bob'), {"column": "2"}, "line 3: a quote"),
    (TABLE + "Total,1504.49,11\n", {"column": "2"}, "line 5: 'Total' marks a totals row"),
    (TABLE + "Average:,501.5,\n", {"column": "2"}, "line 5: 'Average:' marks a totals row"),
    ("a,p\nx,1\ny,2\nEast total,3\nz,9\n", {}, "line 4: 'East total' marks a totals row"),
    (TABLE + ",1504.49,11\n", {"column": "2"}, "line 5: '1504.49' is the sum"),
    ("1.5\n2\n3\n4\n5\n15.5\n", {}, "line 6: '15.5' is the sum"),
    (gzip.compress(TABLE.encode())[:-9], {}, "gzip data is truncated"),
    (TABLE.encode("utf-16")[:-1], {}, "UTF-16 text is truncated"),
    (workbook(), {}, "no workbook that can be read"),
    (bytes(range(256)), {}, "binary data"),
    ("[1.5, 2.5]", {}, "JSON"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=range(len(REFUSALS)))
def test_refusals_name_the_file_and_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=rf"values\.csv[,:] .*{message}"):
        read(content, **options)


@pytest.mark.parametrize("options", [{"decimal": ";"}, {"column": ""}, {"weights": [1, 2]}])
def test_wrong_options(read, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        read(TABLE, **options)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv: no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(OSError, match="Give the path of a readable file"):
        read_table(tmp_path)


def test_size_limit_also_holds_after_decompression(read, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 100)
    assert read("1\n" * 50).values.size == 50
    with pytest.raises(ValueError, match="csv: the file is larger than the limit"):
        read("1\n" * 51)
    with pytest.raises(ValueError, match="once decompressed, the file is larger than the limit"):
        read(gzip.compress(b"1\n" * 51))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    cents=st.lists(st.integers(0, 10**10), min_size=1, max_size=5),
    marks=st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ", ", ",\xa0"]),
    currency=st.sampled_from(["{}", "${}", "{} €", "EUR {}"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], [["Sales report"]], [["Sales report"], []]]),
    column=st.sampled_from([None, "PRICE"]),
    columns=st.sampled_from([slice(0, 1), slice(0, 2), slice(None, None, -1)]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_round_trip(
    read,
    cents,
    marks,
    currency,
    separator,
    line_end,
    quoting,
    encoding,
    title,
    column,
    columns,
    pack,
):
    local = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [currency.format(f"{amount / 100:,.2f}".translate(local)) for amount in cents]
    rows = [["Price", "Buyer"], *([cell, "Müller, Zoë"] for cell in cells)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows(title + [row[columns] for row in rows])
    result = read(pack(text.getvalue().encode(encoding)), column=column)
    assert result.values.tolist() == [amount / 100 for amount in cents]
    assert (result.skipped, result.name) == (0, "Price")


@pytest.mark.parametrize(
    "data",
    [
        [3, None, Decimal(5)],
        np.array([3, np.nan, 5], dtype=np.float32),
        np.ma.array([3, -4, 5], mask=[False, True, False]),
        pd.Series([3, pd.NA, 5], dtype="Int64"),
        pd.Series([3, pd.NA, 5], dtype="Float64", index=[9, 4, 1]),
        pd.Series([3, pd.NA, 5], dtype=object),
        pd.DataFrame({"p": [3, None, 5]}),
    ],
)
def test_arrays_skip_missing_entries(data):
    result = values_from_array(data, weights=[1, 2, 4])
    assert (result.values.tolist(), result.weights.tolist()) == ([3.0, 5.0], [1.0, 4.0])
    assert (result.values.dtype, result.skipped) == (np.float64, 1)


def test_a_series_keeps_its_name_and_is_copied():
    series = pd.Series([1.0, 2.0], name="bid")
    result = values_from_array(series)
    assert result.name == "bid"
    assert not np.shares_memory(result.values, series.to_numpy())


@pytest.mark.parametrize(
    ("data", "weights", "message"),
    [
        ([], None, "no values"),
        ([None], None, "every value is empty or NA"),
        ([1, -2], None, r"values\[1\] is -2, which is negative"),
        ([1, 10**400], None, r"values\[1\] is inf"),
        ([1, "2"], None, r"values\[1\] is '2'"),
        (np.array([True]), None, "not bool"),
        (np.ones((2, 2)), None, r"shape \(2, 2\)"),
        ("prices.csv", None, "pass path="),
        ({5: 2}, None, "histogram"),
        ([1, 2], [1], "2 values but 1 weights"),
        ([1, 2], [1, -1], r"weights\[1\] is -1"),
        ([1, None], [0, 1], "weight is zero"),
        ([1, 2], [1e308, 1e308], "too large to add up"),
    ],
)
def test_wrong_arrays(data, weights, message):
    with pytest.raises(ValueError, match=message):
        values_from_array(data, weights)
