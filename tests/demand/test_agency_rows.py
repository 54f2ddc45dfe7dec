"""Tables of totals as agencies export and type them: what a whole column holds, and what is refused."""

import random

import pytest

from pipeline.errors import InputError
from pipeline.export.terminal import receipt_lines
from tests.demand.made_up import workbook
from tests.town import Town


@pytest.fixture(scope="module")
def town():
    """Codes 0901 and 12 are other stops' ids, and each numbered route's name is the other's id."""
    made = Town(HUB=(0, 0), Mall=(3000, 0), MALL=(0, 3000), Total=(-3000, 0))
    for north, (stop, code) in enumerate({"864": "0901", "901": "12", "12": "7001", "13": "7002"}.items(), 2):
        made.stop(stop, 0, 3000 * north, stop_code=code)
    made.route("Red").route("Sum").route("1", route_short_name="2").route("2", route_short_name="1")
    made.service("week", "1111100").service("sat", "0000010")
    made.trip("Early", "Red", "HUB 08:00, Mall 08:10, MALL 08:20", "week").trip("late", "Sum", "HUB 09:00, Total 09:10")
    return made.trip("a", "1", "864 08:00, 901 08:10", "sat").trip("b", "2", "12 08:00, 13 08:10").zones()


@pytest.fixture
def totals(read, town):
    """Riders a day by the ids of their route and stop."""

    def found(text, **more):
        network = town[0]
        places = [(network.routes.route_id, "routes"), (network.stops.stop_id, "stops")]
        return {
            " ".join(ids[own[0]] for ids, name in places if len(own := getattr(count, name)) == 1): count.riders
            for count in read(text, town=town, **more).records.totals
        }

    return found


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("stop_id,route_id,boardings\nhub,RED,5", {"Red HUB": 5}),
        ("Stop ID,ons\n0901,1\n12,2\n7001,3\n7002,4\n7002,0", {"864": 1, "901": 2, "12": 3, "13": 4}),
        ("stop,ons\n901,1\n7001,3\n7002,4", {"864": 1, "12": 3, "13": 4}),
        ("stop_code,ons\n12,2", {"901": 2}),
        ("stop_id,ons\n12,2\n901,1", {"12": 2, "901": 1}),
        ("stop,ons\n00864,1\n00013,2\n00012.0,3", {"864": 1, "13": 2, "12": 3}),
        ("stop,ons\nhub STOP,1\n864,2", {"HUB": 1, "864": 2}),
        ("route_short_name,AVERAGE_DAILY_BOARDINGS\n1,5\n2,7", {"2": 5, "1": 7}),
        ('route_id,Passengers On\n1,"1,500"\n2,7', {"1": 1500, "2": 7}),
    ],
)
def test_a_whole_column_holds_ids_or_codes_or_names(totals, text, found):
    assert totals(text) == found


def test_the_order_of_rows_and_columns_does_not_change_the_reading(totals):
    dice, rows = random.Random(0), [["0901", "1", "x"], ["12", "2", "y"], ["7001", "3", "z"], ["7002", "4", "z"]]
    for _ in range(5):
        order = dice.sample(range(3), 3)
        lines = [",".join(row[each] for each in order) for row in (["stop", "ons", "note"], *dice.sample(rows, 4))]
        assert totals("\n".join(lines)) == {"864": 1, "901": 2, "12": 3, "13": 4}


@pytest.mark.parametrize(
    ("text", "message", "choices", "found"),
    [
        ("route,ons\n1,5\n2,7", "fits both the names and the ids", {"read_as": {"route_id": "ids"}}, {"1": 5, "2": 7}),
        ("route,month,ons\nRed,May,5\nRed,June,7", 'differ in "month"', {"add_up": True}, {"Red": 12}),
        (
            "route,ons,avg_ons\nRed,50,5",
            '"ons" or "avg_ons" could be',
            {"columns": {"boardings": "avg_ons"}},
            {"Red": 5},
        ),
        (
            "Ligne,Montées\nRed,5",
            'no column "boardings"',
            {"columns": {"boardings": "Montées", "route_id": "ligne"}},
            {"Red": 5},
        ),
        ("route,ons\nRed,5\nBlue,7", '1 of 2 rows .* fit nothing.*"Blue", nearest to', {"partial": True}, {"Red": 5}),
        ("route,date,ons\nRed,3/4/2030,5", "day or its month first", {"read_as": {"date": "day first"}}, {"Red": 5}),
        (workbook(a="route,ons\nRed,5", b="stop,ons\nHUB,7"), 'several sheets .*"a", "b"', {"sheets": "B"}, {"HUB": 7}),
        (workbook(May="route,ons\nRed,5", June="route,ons\nRed,7"), 'differ in "sheet"', {"sheets": "May"}, {"Red": 5}),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_refused_until_a_setting_settles_it(totals, text, message, choices, found):
    with pytest.raises(InputError, match=message) as caught:
        totals(text)
    assert caught.value.receipt.kind == "boardings"
    assert totals(text, **choices) == found


def test_of_two_ids_that_differ_only_in_case_none_is_guessed(read, town):
    _, (flaw,), _ = read("stop_id,boardings\nmall,1\nMALL,2\nHUB,1", town=town, read_as={"stop_id": "ids"})
    assert '"mall" could be "MALL" or "Mall"' in str(flaw)


@pytest.mark.parametrize(
    "row",
    [
        *(",TOTAL:,,12", ",Grand Total,,12", ",Red Total,,12", ",Summe,,", "Total,,,12", ",,,12", ",Red,,12"),
        *("Mittelwert,,,6", ",Std. Dev.,,1.4", ",,,Avg", ",Source: our counters,,", "note,route_id,stop_id,boardings"),
    ],
)
def test_a_row_of_totals_statistics_or_headings_is_not_counted(totals, row):
    assert totals(f"note,route_id,stop_id,boardings\n,Red,HUB,5\n,Red,Mall,7\n{row}") == {"Red HUB": 5, "Red Mall": 7}


def test_a_stop_or_a_route_may_be_called_total_and_a_note_may_say_so(totals):
    assert totals("note,route_id,stop_id,ons\n,sum,Total,5\nweekly total,Red,,7") == {"Sum Total": 5, "Red": 7}


def test_a_row_for_the_whole_network_counts_if_it_has_more_riders_than_the_others(totals):
    assert totals("route_id,boardings\nRed,5\nSum,7\n,30") == {"Red": 5, "Sum": 7, "": 30}


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("route,day_type,ons\nRed,Mon,4\nRed,Tue,8", {}),
        ("route,Counted,ons\nRed,2030-03-04,4\nRed,2030-03-05,8", {}),
        ("route,ons\nRed,438", {"days": 73}),
        ("route,opened,ons\nRed,1999-03-06,6", {}),
        ("route,direction,ons\nRed,Inbound,2\nRed,Outbound,4", {}),
    ],
)
def test_days_are_averaged_and_directions_add_up(totals, text, choices):
    assert totals(text, **choices) == {"Red": 6}


def test_sheets_that_are_alike_are_one_table_and_the_receipt_says_so(read, town):
    sheets = {
        "Weekday": "Stop,Ons,Load\n0901,5,1\n7001,7,1\n7002,0,1\n0012,0,1\nGrand Total,12,",
        "Saturday": "Ons,Stop\n1,0901\n2,7777",
    }
    records, flaws, receipt = read(workbook(About="Counts of May", **sheets), "counts.xlsx", town=town)
    days = [(town[0].days[count.days[0]].name, count.riders) for count in records.totals]
    assert days == [("Mon-Fri", 5), ("Mon-Fri", 7), ("Mon-Fri", 0), ("Mon-Fri", 0), ("Sat", 1)]
    assert flaws[-1].example.endswith('counts.xlsx, sheet "Saturday", line 3: "7777", nearest to "7002"')
    first, *rest = (" ".join(line.split()) for line in receipt_lines(receipt))
    assert first.endswith("counts.xlsx: 5 of 7 rows used; 12 boardings a day (Mon-Fri)")
    assert rest == [
        'Sheets read: "Weekday", "Saturday"',
        'Sheets not read: "About"',
        'Columns: "Ons" as boardings, "Stop" as stop_id (codes, but for zeros in front), "sheet" as day_type',
        'Ignored: "Load"',
        "Left out: 1 where the row is a total, a heading or a note; 1 where the stop_id is not in the feed",
    ]
