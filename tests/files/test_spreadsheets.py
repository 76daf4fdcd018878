"""Workbooks and Parquet files."""

import datetime
import io
import sys
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from threshenv import DataWarning
from threshenv.files import decoding

DAY = datetime.date(2024, 1, 15)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_a_sheet_is_read_as_a_text_file_is_and_keeps_its_row_numbers(read):
    rows = [
        [],
        [None, "Sales"],
        [None, "day", "paid"],
        [None, DAY, 0.1 + 0.7],
        [None, "a\nb", "$7"],
    ]
    result = read(workbook(Data=rows, Empty=[]))
    assert result.values.tolist() == [0.1 + 0.7, 7]
    assert (result.name, result.lines.tolist()) == ("paid", [4, 5])
    with pytest.raises(ValueError, match=r"line 6: '-2\.5' .* is negative"):
        read(workbook(Data=[*rows, [None, DAY, -2.5]]))


@pytest.mark.parametrize("decimal", [None, ","])
def test_stored_numbers_need_no_decimal_mark_and_prove_none(read, decimal):
    rows = [["price"], [1.125], [980], ["1.200,50 €"]]
    assert read(workbook(Data=rows), decimal=decimal).values.tolist() == [1.125, 980, 1200.5]


def test_the_sheet_is_named_or_else_the_first_with_a_table(read):
    content = workbook(Cover=[["Report", 2024]], Jan=[["price"], [1], [2]], Feb=[["price"], [7]])
    with pytest.warns(DataWarning, match="sheet 'Jan' .* not read: 'Cover', 'Feb'"):
        assert read(content).values.tolist() == [1, 2]
    assert read(content, sheet="feb").values.tolist() == [7]
    with pytest.raises(ValueError, match="The sheets are 'Cover', 'Jan', 'Feb'"):
        read(content, sheet="Mar")
    with pytest.raises(ValueError, match="not a workbook"):
        read("price\n1\n", sheet="Jan")


@pytest.mark.parametrize(
    "prices",
    [
        [1.125, None, 980],
        np.array([1.125, np.nan, 980], np.float32),
        [Decimal("1.125"), None, Decimal("980.000")],
        ["$1.1250", None, "$980"],
    ],
)
def test_parquet(read, prices):
    makes = pd.Categorical(['a\t"b"', "c", "d"])
    frame = pd.DataFrame({"tags": [[1], [2], []], "make": makes, "2024": prices}, index=[7, 3, 5])
    result = read(frame.to_parquet(), features=["make"])
    assert (result.values.tolist(), result.skipped, result.name) == ([1.125, 980], 1, "2024")
    assert result.features["make"].tolist() == ['a\t"b"', "d"]


def test_damaged_and_oversized_files_and_a_missing_extra(read, monkeypatch):
    book = workbook(Data=[["price"], *[[5]] * 1000])
    parquet = pd.DataFrame({"price": [5.5] * 10_000}).to_parquet()
    for content, message in ((book, "no workbook that can be read"), (parquet, "is damaged")):
        with pytest.raises(ValueError, match=message):
            read(content[:-30])
        with monkeypatch.context() as patch:
            patch.setattr(decoding, "MAX_BYTES", 20_000)
            with pytest.raises(ValueError, match="once decompressed"):
                read(content)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"threshenv\[parquet\]"):
        read(parquet)
