import numpy as np
import pandas as pd
import pytest

from threshenv import DataWarning, make_instance


def in_units(instance):
    return instance.best_threshold * instance.scale, instance.best_utility * instance.scale


def test_files_arrays_series_and_histograms_agree(tmp_path):
    (tmp_path / "rows.csv").write_text("id,price\n1,10\n2,30\n3,30\n4,40\n")
    (tmp_path / "bins.csv").write_text("price,n\n10,1\n30,2\n40,1\n900,0\n")
    for parameters in [
        {"path": tmp_path / "rows.csv", "column": "price"},
        {"path": tmp_path / "bins.csv", "column": "price", "weights": "n"},
        {"values": np.array([10, 30, 30, 40])},
        {"values": pd.Series([40, 30, 10, 30])},
        {"values": [10, 30, 40], "weights": [0.25, 0.5, 0.25]},
    ]:
        instance = make_instance("empirical", **parameters)
        assert instance.scale == 40
        assert in_units(instance) == pytest.approx((30, 22.5))


def test_skipped_values_are_counted_aloud_once(caplog):
    for _ in range(2):
        make_instance("empirical", values=[1.75, None, 2, float("nan")])
    assert caplog.messages == ["Skipped 2 empty or NA value(s)."]


def test_a_cap_is_suggested_once_and_keeps_the_best_price(caplog):
    values = [*range(1, 101), 2000]
    with pytest.warns(DataWarning, match="--max-value 120") as caught:
        whole, _ = [make_instance("empirical", values=values) for _ in range(2)]
    assert [warning.filename for warning in caught] == [__file__]
    assert in_units(whole) == pytest.approx((51, 51 * 51 / 101))
    capped = make_instance("empirical", values=values, max_value=120)
    assert capped.scale == 120
    assert in_units(capped) == pytest.approx((51, 51 * 51 / 101))
    make_instance("empirical", values=range(1, 101))
    assert caplog.messages == ["Capped 0.99% of the values at 120."]


@pytest.mark.parametrize(
    ("content", "options", "where"),
    [
        ("price\n" + "20\n25\n30\n" * 100 + "999999\n", {}, "line 302 "),
        ("price\n999999\n\nNA\n400000\n" + "20\n" * 99, {}, "line 2 "),
        ("price\n" + ("20\n" * 49 + "9999\n") * 4, {}, "line 51, 101, 151, 201 "),
        ("price\n10\n12\n500\n11\n", {}, "line 4 "),
        ("price,n\n20,300\n99999,1\n999999,0\n", {"weights": "n"}, "line 3 "),
    ],
)
def test_a_best_price_that_rests_on_outliers_is_traced_to_them(tmp_path, content, options, where):
    (path := tmp_path / "prices.csv").write_text(content)
    with pytest.warns(DataWarning, match=f"rests on .* on {where}"):
        make_instance("empirical", path=path, **options)
    make_instance("empirical", path=path, max_value=30, **options)  # A warning would be an error.


def test_outliers_in_arrays_have_an_index_and_a_rich_minority_is_none():
    with pytest.warns(DataWarning, match="at index 2;"):
        make_instance("empirical", values=[None, 5, 7000, *[6] * 50])
    assert make_instance("empirical", values=[5] * 80 + [50] * 20).best_threshold == 1


@pytest.mark.parametrize(
    "content",
    [
        "price,sold\n10,yes\n20,no\n",
        "price,Accepted?\n10,1\n20,0\n",
        "price,status\n10,Won\n20,Lost\n",
        "price,offers,sales\n10,50,30\n20,50,9\n",
    ],
)
def test_a_log_of_offers_is_pointed_to_fit(tmp_path, content):
    (path := tmp_path / "log.csv").write_text(content)
    with pytest.warns(DataWarning, match="threshenv fit"):
        make_instance("empirical", path=path, column="price")


@pytest.mark.parametrize("content", ["price,used\n10,yes\n20,no\n", "price,sold\n10,30\n20,9\n"])
def test_other_flags_and_histograms_of_sales_are_not_logs(tmp_path, content):
    (path := tmp_path / "values.csv").write_text(content)
    assert make_instance("empirical", path=path, column="price").scale == 20
