"""Real exports: thousands, suffixes, joined files, bad rows, features, and long files."""

import csv
import gzip
import io
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from threshenv import DataWarning
from threshenv.files import decoding, scanning


def priced(*cells, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["item", "price"], *(["a", c] for c in cells)])
    return text.getvalue()


@pytest.mark.parametrize(
    ("cells", "thousands"),
    [
        (["R$ 350.000", "R$ 420.000"], [350_000, 420_000]),
        (["R$ 1.234", "R$ 2.567"], [1234, 2567]),
        (["950 €", "1.200 €", "1.451 €"], [950, 1200, 1451]),
        (["1.299 €", "2.499 €"], [1299, 2499]),
        (["Rp 15.001"], [15_001]),
        (["$35.990", "$129.999"], [35_990, 129_999]),
        (["350.000", "27.500"], [350_000, 27_500]),
        (["12.995", "8.499"], [12_995, 8499]),
        (["899", "1.234"], [899, 1234]),
        (["899"] * 20_000 + ["1.234"], [899] * 20_000 + [1234]),
    ],
)
def test_points_that_may_mark_thousands_are_asked_about(read, cells, thousands):
    with pytest.raises(ValueError, match=r"is ambiguous.*--decimal"):
        read(priced(*cells))
    assert read(priced(*cells), decimal=",").values.tolist() == thousands


def test_shares_with_a_point_do_not_settle_prices_in_thousands(read):
    with pytest.raises(ValueError, match=r"'350\.000' .* is ambiguous"):
        read("price,share\n350.000,0.25\n420.000,0.75\n", column="price", weights="share")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$3.499", "$3.599", "$4"], [3.499, 3.599, 4]),
        (["£1.459", "£1.479"], [1.459, 1.479]),
        (["3.499", "3.250"], [3.499, 3.25]),
        (["125.375", "130"], [125.375, 130]),
        (["R$ 350.000", "R$ 1.200.000"], [350_000, 1_200_000]),
        (["$59,999", "$1,234", "$950"], [59_999, 1234, 950]),
        (["₹1,299", "₹499"], [1299, 499]),
        (["€59,999", "€7,500"], [59_999, 7500]),
        (["1,234", "980"], [1234, 980]),
        (["€565K", "€1.2M", "€0"], [565_000, 1_200_000, 0]),
        (["1.1k", "8.2 M", "$2.3m", "$1.5bn"], [1100, 8_200_000, 2_300_000, 1.5e9]),
        (["1,2 Mio. €", "850K €"], [1_200_000, 850_000]),
        (["5 Kč", "6Kč"], [5, 6]),
    ],
)
def test_ordinary_prices(read, cells, values):
    assert read(priced(*cells)).values.tolist() == values


@pytest.mark.parametrize(
    "cells", [["€1,659", "€1,729"], ["1,659", "1,729"], ["3,499 $"], ["62,370 €"], ["12 m"]]
)
def test_cells_with_a_second_meaning_are_refused(read, cells):
    with pytest.raises(ValueError, match=r"line 2: .* is (ambiguous|not a number)"):
        read(priced(*cells))


def test_readings_that_are_only_likely_come_with_a_warning(read):
    with pytest.warns(DataWarning, match="was read as 55513"):
        assert read(priced("55,513")).values.tolist() == [55_513]
    with pytest.warns(DataWarning, match=r"'€1\.659' on line 2 .* if it means 1659"):
        assert read(priced("€1.659", "€1.729")).values.tolist() == [1.659, 1.729]


@pytest.mark.parametrize(
    "content",
    [
        "model,year,MSRP\na,2015,from 4500\nb,2017,from 6000\n",
        "model,built,asking\na,1998,call\nb,2017,call\n",
        "id,asking\n7,on request\n9,on request\n",
        "model,km,asking\na,52000,4500 obo\nb,81000,6000 obo\n",
        "flat,rooms,rent\na,4.5,$90/night\nb,4.8,$75/night\n",
        "Zimmer;Kaufpreis\n3;auf Anfrage\n4;VB\n",
    ],
)
def test_no_other_column_wins_over_prices_that_cannot_be_read(read, content):
    with pytest.raises(ValueError, match=r"several columns .*'(MSRP|asking|rent|Kaufpreis)'"):
        read(content)


@pytest.mark.parametrize("other", ["2024-01-15", "15 Jan 2024", "10:30", "A-1042", "Item 7"])
def test_dates_and_labels_do_not_rival_the_values(read, other):
    assert read(f"x,paid\n{other},5\n{other},7\n").values.tolist() == [5, 7]


def test_an_order_number_rivals_only_whole_numbers(read):
    assert read("x,paid\nOrder 1001,5.5\nOrder 1002,7\n").values.tolist() == [5.5, 7]


@pytest.mark.parametrize("rows", [2, 9000])
@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("id,price\n", "1,10\n"),
        ('\ufeff"id","price"\r\n', "1,10\r\n"),
        ("Sales report\n\nid;price\n;€\n", "1;10\n"),
        ("price\n", "10\n"),
    ],
)
def test_joined_exports(read, top, row, rows):
    content = top + row * rows + top.upper() + row.replace("10", "30")
    result = read(content, column="price")
    assert (result.values.tolist(), result.skipped) == ([10] * rows + [30], 0)
    assert result.lines[-1] == content.count("\n")


def test_joined_exports_with_other_columns_are_never_skipped_over(read):
    with pytest.raises(ValueError, match=r"line 3: .* columns differ"):
        read("id,price\n1,10\nprice,id\n30,2\n", column="price", skip_bad_rows=True)
    assert read("kind,price\nprice,10\n", column="price").values.tolist() == [10]


def test_bad_rows_are_skipped_on_request_and_named(read, notes):
    content = "id,price\n1,10\n2,ask\n3,12\n4,-1\n5,1,234\n6,5%\n7,\n8,11\nTotal,33\n"
    with pytest.raises(ValueError, match="--skip-bad-rows"):
        read(content, column="price")
    result = read(content, column="price", skip_bad_rows=True)
    assert (result.values.tolist(), result.lines.tolist()) == ([10, 12, 11], [2, 4, 9])
    assert "Skipped 5 bad row(s)" in notes.text
    assert "on line 3, 5, 6, 7, 10." in notes.text
    assert "Skipped 1 empty" in notes.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("price\nask\ncall\n", "no row can be read. On line 2, 'ask'"),
        ("price\n$5\n€6\n€7\n", "not in the unit"),
        ("price\n1.5\n2,5\n3,5\n", "decimal mark"),
    ],
)
def test_skipping_does_not_choose_between_readings(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, column="price", skip_bad_rows=True)


def test_what_was_read_is_logged(read, notes):
    read("id,Price\n1,10\n2,4000\n3,12\n4,11\n", column="price")
    read("price,n\n1,1\n2,1\n9,5\n", column="price", weights="n")
    rows, histogram = notes.messages
    assert rows.startswith("Read 4 rows of column 'Price'")
    assert rows.endswith("least 10, median 11.5, largest 4,000.")
    assert histogram.endswith("weights from column 'n': least 1, median 9, largest 9.")


def test_features_stay_aligned_with_the_values(read):
    content = (
        "Make,Year,change,price\nFiat,2015,-1.5,$10\nFord,2016,2,\nFIAT ,NA,3,$30\n"
        "Kia,soon,4,$40\n,2019,,$50\nKia,2020,6,$60\nKia,2021,7,$70\n"
    )
    options = {"column": "price", "features": ["year", "make", "change"]}
    with pytest.raises(ValueError, match="line 5: 'soon' in column 'Year'"):
        read(content, **options)
    table = read(content, **options, skip_bad_rows=True)
    assert table.values.tolist() == [10, 30, 50, 60, 70]
    assert list(table.features) == ["Year", "Make", "change"]
    assert table.features["Make"].tolist() == ["Fiat", "Fiat", "", "Kia", "Kia"]
    np.testing.assert_array_equal(table.features["Year"], [2015, np.nan, 2019, 2020, 2021])
    np.testing.assert_array_equal(table.features["change"], [-1.5, 3, np.nan, 6, 7])


def test_features_that_are_unknown_or_half_text(read):
    content = "model,price\n208,5\n308,6\nPartner,7\n"
    with pytest.warns(DataWarning, match="'model' is mostly numbers"):
        assert read(content, features=["model"]).features["model"][0] == "208"
    with pytest.raises(ValueError, match="Did you mean 'model'"):
        read(content, features=["modl"])
    with pytest.raises(ValueError, match="features must be a list"):
        read(content, features="model")


def decimal_text(digits, places):
    return f"{Decimal(digits).scaleb(-places):f}"


@given(
    rows=st.lists(
        st.tuples(
            st.text(',"\n xé', max_size=3),
            st.just("")
            | st.builds(decimal_text, st.integers(0, 10**17), st.sampled_from([0, 2, 7])),
        ),
        max_size=12,
    ),
    form=st.sampled_from(["{}", "${}", "{} kr."]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    block=st.integers(1, 80),
)
def test_blocks_of_any_size_give_what_float_gives(read, rows, form, quoting, block):
    rows = [("x", "0.5"), *rows, ("x", "0.25")]
    text, lines = io.StringIO(), []
    writer = csv.writer(text, lineterminator="\n", quoting=quoting)
    writer.writerow(["note", "price"])
    for note, cell in rows:
        lines += [text.getvalue().count("\n") + 1] if cell else []
        writer.writerow([note, cell and form.format(cell)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanning, "_BLOCK_CHARACTERS", block)
        result = read(text.getvalue(), column="price")
    assert result.values.tolist() == [float(cell) for _, cell in rows if cell]
    assert result.lines.tolist() == lines


@pytest.mark.parametrize("form", ["{}", "${}"])
@pytest.mark.parametrize("cell", ["1.2.3", ".", "1_0", "-5", "1 2", "5%", "€5"])
def test_a_bad_cell_far_down_is_found(read, monkeypatch, form, cell):
    monkeypatch.setattr(scanning, "_BLOCK_CHARACTERS", 50)
    good = [form.format(9.5)] * 30
    with pytest.raises(ValueError, match="line 33: "):
        read(priced("$1", *good, form.format(cell) if cell != "€5" else cell, *good))


def test_an_oversized_gzip_is_refused_without_being_held(read, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 2**25)
    content = gzip.compress(b"1\n" * 2**19) * 33
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="larger than the limit"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()
