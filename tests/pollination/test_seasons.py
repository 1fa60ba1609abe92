import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from perennia.errors import InputError
from perennia.pollination.climate import precipitation_table, season_order, temperature_tables
from perennia.pollination.flowering import flowering_tables, read_flowers
from perennia.pollination.settings import Download, PollinationSettings
from perennia.pollination.simulate import simulate_flowers, simulate_weather
from perennia.pollination.weather import read_weather
from perennia.tables.cleaning import Cleaning
from perennia.tables.spec import TableSpec

# Made-up values in the agency's layouts. Each has 1.5 °C on 1 April 2020, and −2 °C on the day after.
PLAIN = """,帯広,帯広,帯広
年月日,平均気温(℃),平均気温(℃),平均気温(℃)
,,品質情報,均質番号
2020/4/1,1.5,8,1
2020/4/2,-2.0,5,1"""
MANY_ELEMENTS = """,十勝,十勝,十勝,十勝,十勝,十勝,十勝,十勝,十勝,十勝
,帯広,帯広,帯広,帯広,帯広,帯広,帯広,帯広,帯広,帯広
年月日,降水量の合計(mm),降水量の合計(mm),降水量の合計(mm),最高気温(℃),最高気温(℃),平均気温(℃),平均気温(℃),平均気温(℃),最大風速(m/s),最大風速(m/s)
,,,,,,,平年値(℃),,,風向
,,現象なし情報,品質情報,,品質情報,,,品質情報,,
2020/4/1,0,1,8,9.1,8,1.5,2.2,8,3.0,北
2020/4/2,4.5,0,8,7.0,1,-2.0,2.4,8,4.0,西"""
SPLIT_DATES = """,,,,帯広
年,月,日,曜日,平均気温(℃)
,,,,
2020,4,1,水,1.5 )
2020,4,2,木,-2.0"""
TWO_STATIONS = """,広尾,広尾,帯広,帯広
年月日,平均気温(℃),平均気温(℃),平均気温(℃),平均気温(℃)
,,品質情報,,品質情報
2020/4/1,3.0,8,1.5,8
2020/4/2,3.5,1,-2.0,8"""


@pytest.fixture
def download(tmp_path):
    def download(text, name="data.csv", encoding="cp932", **keys):
        (tmp_path / name).write_text(f"ダウンロードした時刻：2024/01/01 10:00:00\n\n{text}\n", encoding, newline="\r\n")
        return Download(path=str(tmp_path / name), site="Obihiro", **keys)

    return download


@pytest.mark.parametrize("encoding", ["cp932", "utf-8-sig"])
@pytest.mark.parametrize("text", [PLAIN, MANY_ELEMENTS, SPLIT_DATES, TWO_STATIONS], ids=range(4))
def test_every_layout_gives_the_mean_temperature(download, text, encoding):
    cleaning = Cleaning()
    days = read_weather([download(text, encoding=encoding, station="帯広")], cleaning)
    assert days.temperature.tolist() == [1.5, -2]
    assert days.date.tolist() == list(pd.date_range("2020-04-01", periods=2))
    assert not cleaning.entries


def test_precipitation_and_a_chosen_column_keep_their_own_flags(download):
    cleaning = Cleaning()
    days = read_weather([download(MANY_ELEMENTS, columns={"temperature": "最高気温(℃)"})], cleaning)
    assert days.precipitation.tolist() == [0, 4.5]
    assert days.temperature.tolist() == pytest.approx([9.1, np.nan], nan_ok=True)
    assert cleaning.frame()[["row", "value", "action"]].to_numpy().tolist() == [["9", "7.0", "changed"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO_STATIONS, "Name it with `station:`"),
        (PLAIN.replace("年月日", "年月日時"), "Download daily values"),
        (PLAIN.replace("年月日", "年月"), "Download daily values"),
        (PLAIN.replace("平均", "最低"), "no column holds 平均気温"),
        (PLAIN.replace(",,品質情報,均質番号\n", ""), "no row below says which are flags"),
        (PLAIN.replace("1.5,8", "1.5,7"), "row 6: '7' is no quality flag"),
        (PLAIN.replace("1.5", "-99.9"), "row 6, column 'temperature': '-99.9' is below -90"),
        (PLAIN.replace("4/2", "4/31"), "row 7, column 'date': '2020/4/31' is not a date"),
        ("date,temperature\n2020-04-01,3", "as one table"),
    ],
    ids=range(9),
)
def test_a_download_that_could_be_misread_is_refused(download, text, message):
    with pytest.raises(InputError, match=message):
        read_weather([download(text)], Cleaning())


def test_downloads_of_one_site_are_joined_where_they_agree(download):
    parts = [download(PLAIN), download(MANY_ELEMENTS, "b.csv"), download(PLAIN.replace("2020", "2021"), "c.csv")]
    days = read_weather(parts, Cleaning())
    assert days.temperature.tolist() == [1.5, -2] * 2 and days.precipitation.sum() == 4.5
    with pytest.raises(InputError, match=r"data.csv, row 6 and .*d.csv, row 6: two values"):
        read_weather([parts[0], download(PLAIN.replace("1.5", "1.6"), "d.csv")], Cleaning())


@pytest.mark.parametrize(
    ("spans", "changes", "seams"),
    [
        ([(2000, 2004, [4, 5]), (2005, 2006, [4, 5])], "2002", 1),
        ([(2003, 2009, [4, 5]), (2000, 2005, [4, 5])], "2002, 2008", 0),
        ([(2000, 2009, [4]), (2000, 2009, [5])], "2002, 2008", 0),
    ],
    ids=["one after another", "overlapping", "a month each"],
)
def test_joining_downloads_neither_invents_nor_loses_a_change_of_station(download, spans, changes, seams):
    parts, cleaning = [], Cleaning()
    for first, last, months in spans:
        days = weather(range(2000, 2010), [4, 5])[["date", "temperature"]]
        days = days[days.date.dt.year.between(first, last) & days.date.dt.month.isin(months)]
        changed = (days.date >= "2002").astype(int) + (days.date >= "2008")
        rows = days.assign(flag=8, series=1 + changed - changed.min()).sample(frac=1, random_state=1)
        text = PLAIN.partition("2020")[0] + rows.to_csv(index=False, header=False)
        parts.append(download(text, f"{len(parts)}.csv"))
    note = temperature_tables(read_weather(parts, cleaning), [4, 5])[1].note[0]
    assert f"had changed by {changes} (its" in note
    assert cleaning.frame().action.tolist() == ["assumed"] * seams


def weather(years=range(1960, 2020), months=(3, 4, 5)):
    return simulate_weather(years, months, 0.03, np.random.default_rng(1)).assign(site="A", series=1.0)


def test_a_known_trend_is_recovered_without_the_incomplete_years():
    days = weather()
    days.loc[days.date.isin(pd.to_datetime(["1970-05-31", "1971-03-01"])), "temperature"] = np.nan
    years, trends = temperature_tables(days[days.date.dt.year != 1980], [4, 5])
    trend, spring = trends.iloc[0], days[(days.date.dt.month > 3) & ~days.date.dt.year.isin([1970, 1980])]
    means = spring.groupby(spring.date.dt.year).temperature.mean()
    assert trend.years == 58 and trend.note == "2 incomplete years left out (1970, 1980)"
    assert trend.slope == pytest.approx(np.polyfit(means.index, means, 1)[0])
    assert abs(trend.slope - 0.03) < 3 * trend.se < 0.02
    assert years.note[10] == "left out: 1 of 61 days have no temperature"


def test_a_winter_belongs_to_the_year_it_ends_in():
    assert season_order([1, 2, 12]) == [12, 1, 2] and season_order([5, 4]) == [4, 5] and season_order([7]) == [7]
    days = weather(range(2018, 2021), [1, 2, 12])
    years, trends = temperature_tables(days, [12, 1, 2])
    assert years.days.tolist() == [59, 90, 91, 31]
    assert years.temperature[2] == pytest.approx(days.temperature[days.date.between("2019-12", "2020-03")].mean())
    assert np.isnan(trends.slope[0]) and "needs three complete years" in trends.note[0]


def test_a_moved_station_is_noted():
    days = weather()
    days.loc[days.date >= "2000", "series"] = 2
    assert "had changed by 2000" in temperature_tables(days, [4, 5])[1].note[0]


def test_precipitation_is_set_beside_earlier_years_only():
    days = weather(range(2000, 2005)).assign(precipitation=lambda rows: rows.date.dt.year - 2000.0)
    rain = precipitation_table(days, pd.DataFrame({"year": 2003, "date": ["2003-05-30", "2003-06-01"]}), [4, 5])
    assert rain.iloc[0, 2:].tolist() == ["2003-05-30", 3, 1, 3]
    assert rain.precipitation.isna().tolist() == [False, False, True]


def flowering(tmp_path, frame):
    frame.assign(population="A", quadrat="1").to_csv(tmp_path / "flowers.csv", index=False)
    return flowering_tables(read_flowers(TableSpec(path=str(tmp_path / "flowers.csv")), Cleaning()))


def test_a_curve_across_the_new_year_with_an_unfinished_flower(tmp_path):
    opened, withered = ["2020-12-28", "2020-12-28", "2021-01-02", ""], ["2021-01-02", "2021-01-06", "", ""]
    frame = pd.DataFrame({"flower": range(4), "opened": opened, "withered": withered})
    curves, seasons = flowering(tmp_path, frame)
    assert curves.open.tolist() == [2, 2, 1] and set(curves.year) == {2020}
    assert seasons.end[0] == "" and np.isnan(seasons.median_days_open[0]) and "never seen withered" in seasons.note[0]
    with pytest.raises(InputError, match="row 2, column 'withered': '2020-12-01' is before the flower opened"):
        flowering(tmp_path, frame.replace({"withered": {"2021-01-02": "2020-12-01"}}))


def test_a_known_flowering_season_is_recovered(tmp_path):
    season = flowering(tmp_path, simulate_flowers(500, "2021-05-10", 15, np.random.default_rng(1)))[1].iloc[0]
    assert season.median_days_open == 15 and "2021-05-16" <= season.peak <= "2021-05-19"


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({}, "there are no data"),
        ({"fruits": "f.csv"}, "needs `control`"),
        ({"flowers": "f.csv"}, "`flowers` needs `control`"),
        ({"flowers": "f.csv", "control": "c", "covariates": ["Flowers"]}, "already has a meaning"),
        ({"weather": "w.csv", "months": [13]}, "less than or equal to 12"),
        ({"weather": [{"path": "w.csv"}]}, "1 validation error.*\nweather.0.site"),
        ({"fruits": "f.csv", "control": "c", "covariates": ["Seeds"]}, "already has a meaning"),
    ],
)
def test_bad_settings_are_refused(section, message):
    with pytest.raises(ValidationError, match=message):
        PollinationSettings(**section)
