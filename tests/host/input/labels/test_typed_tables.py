"""Tables and annotations as a ward writes them. Each has one seizure, from 100 to 160 s."""

import datetime

import openpyxl
import pytest

from cotside import CotsideError
from cotside._input.clock_times import Clock
from cotside._input.labels.event_tables import read_events
from cotside._input.labels.wording import Wordings

CLOCK = Clock.starting(datetime.datetime(2024, 3, 1, 14), 600)
ONE = ((100, 160),)


@pytest.fixture
def read(tmp_path):
    def read(text, **settled):
        path = tmp_path / "a_events.csv"
        path.write_text(text.replace("|", "\n") + "\n", "utf-8")
        return read_events(path, CLOCK, Wordings(**settled))

    return read


@pytest.mark.parametrize(
    "table",
    [
        # The type, under any heading
        "onset,duration,Category|100,60,seizure|300,45,feed",
        "onset,duration,What happened|100,60,Seizure|300,45,nappy change|400,9,X-ray",
        "onset,duration,Comment|100,60,seizure|300,45,heel prick",
        "onset,duration,Notes|100,60,focal seizure|300,45,heel prick",
        "onset,duration,|100,60,seizure|300,45,feed",
        "onset,duration,Seizure type|100,60,focal",
        "onset,duration,Seizure type|100,60,focal|300,45,artefact",
        "onset,duration,Seizure?|100,60,yes|300,45,no",
        "onset,duration,is_seizure|100,60,1|300,45,0",
        "onset,duration,seizure|100,60,x|300,45,",
        "onset,duration,type,description|100,60,Annotation,seizure|300,45,Annotation,feed",
        "onset,duration,type,confirmed|100,60,sz,yes|300,45,sz,no",
        "onset,duration,type,certainty|100,60,sz,definite|300,45,sz,possible",
        "onset,duration,type,note|100,60,sz,no clinical signs|300,45,sz,probably artefact",
        "onset,duration,State|100,60,seizure|300,45,quiet",
        "onset,duration,Seizure type|100,30,FIAS|130,30,BTC|300,45,none|400,9,heel prick",
        # Other columns that do not bear on it
        "onset,duration,class|100,60,electrographic",
        "onset,duration,channel,reviewer|100,30,C3-P3,AB|130,30,C4,Dr Who",
        "seizure,onset,duration|1,100,30|2,130,30",
        "onset,duration,note|100,30,first seizure|130,30,",
        "onset,duration,note|100,30,mum at the cot|130,30,during feed",
        "onset,duration,type,side,treated,oxygen|100,60,sz,unclear,no,off",
        "onset,duration,type,note|100,60,sz,anti-seizure medication given",
        "Seizure start,Seizure end,Context|100,160,routine care",
        "onset,duration,amplitude,notes|100,30,50uV,apnoea|130,30,80uV,movement of left arm",
        ",onset,duration,clinical|0,100,30,yes|1,130,30,no",
        "onset,duration,Category|100,60,seizure|300,45,jerks",
        # Starts and ends on rows of their own
        "time,event|100,seizure start|130,midazolam|160,seizure end",
        "Timestamp;Text|14:02:40;End of seizure|14:01:40;Seizure onset",
        "time,event,marker|100,seizure,start|160,seizure,end",
        "onset,duration,type|100,1,Seizure|160,1,Seizure stopped",
        "onset,duration,type|100,10,sz_start|160,10,sz_end",
        "onset,duration,type|100,n/a,sz onset|160,n/a,sz offset",
        "time,event|100,sz start|130,sz end|130,sz start|160,sz end",
        "time,event|20,possible seizure start|50,seizure end|100,sz start|160,sz end",
        "onset,duration,type|100,60,seizure onset",
        "onset,duration,type|100,60,seizure|160,0,seizure end",
        "onset,duration,type|100,60,seizure stopped by itself",
        "dateTime,event|2024-03-01 14:01:40,sz start|2024-03-01 14:02:40,sz end",
        # Times
        "start,end,type|14.01.40,14.02.40,seizure",
        "From;To|14h01m40s;14h02m40s",
        "start;duration|2.01.40 PM;1 min",
        "start;duration|01.03.2024 14.01.40;0.01.00",
        "Date,Time of onset,Dur (s)|01/03/2024,14:01:40,60",
        "Date,Start,End|01/03/2024,14:01:40,14:02:40",
        "Date,Start,End|17/08/2019,14:01:40,14:02:40",
        "sz_start_sec,sz_end_sec|100,160",
        "start,end|45352.584490741,45352.585185185",
        "start,end|0.584490741,0.585185185",
        "start,end|0.001157407,0.001851852",
        "start,duration|0.584490741,0.000694444",
        "start,duration|0.584490741,60",
        "Start time,14:00:00||onset,duration|100,60",
    ],
)
def test_each_table_has_the_one_seizure(read, table):
    assert read(table).seizures == ONE


def test_hours_and_minutes_with_a_point(read):
    assert read("start,end|14.02,14.05").seizures == ((120, 300),)
    assert read("start (clock),duration|14.02,30").seizures == ((120, 150),)
    assert read("start (hh:mm),duration|0:02,30").seizures == ((120, 150),)
    as_in_bids = read("onset,duration|14.02,30")
    assert as_in_bids.seizures == (pytest.approx((14.02, 44.02)),)
    assert "was read as seconds" in as_in_bids.notes[0]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("onset,duration,Was|100,60,Anfall|300,45,Pflege", "cannot tell which rows are seizures"),
        ("onset,duration,notes|300,45,feed", "holds 'feed'"),
        ("onset,duration,label|100,60,1|300,45,0", "give --seizure 1"),
        ("onset,duration,Seizure|300,45,", "the column seizure is blank"),
        ("onset,duration,Anfall|100,60,1|300,45,0", "give --seizure 1"),
        ("onset,duration,class|100,60,A|300,45,B", "give --seizure A"),
        ("onset,duration,type|9,9,sz|300,0,seizure stopped after midazolam", "no start"),
        ("onset,duration,Category|100,60,seizure|300,45,", "line 3: category is blank"),
        ("time,event|100,seizure start", "line 2: the seizure marked at 100 s has no duration"),
        ("time,event|160,seizure end", "line 2: 'seizure end' at 160 s has no start"),
        ("time,event|100,sz start|130,sz start|160,sz end", "line 2: .* no duration or end"),
        ("time,event|100,sz start|160,sz end|400,sz end", "line 4: .* no start"),
        ("onset,duration,type|100,1,seizure start", "no duration or end"),
        ("start,duration|14.02,30", "'14.02' is ambiguous"),
        ("start,end|45000.584490741,45000.585185185", "times are not seconds"),
        ("Date,Start,End|01/03/2024,14:01:40,14:02:40|02/03/2024,14:05:00,14:06:00", "line 3"),
    ],
)
def test_a_guess_is_refused(read, table, cause):
    with pytest.raises(CotsideError, match=cause):
        read(table)


@pytest.mark.parametrize(
    ("table", "settled"),
    [
        ("onset,duration,Was|100,60,Anfall|300,45,Pflege", {"seizure": ("anfall",)}),
        ("onset,duration,label|100,60,1|300,45,0", {"seizure": ("1",)}),
        ("time,event|100,start|160,end", {"seizure": ("start", "end")}),
        ("onset,duration,type,certainty|100,60,sz,possible", {"seizure": ("sz, possible",)}),
        ("onset,duration,type|100,60,sz|300,9,clinical sz", {"not_seizure": ("clinical*",)}),
    ],
)
def test_the_user_settles_it(read, table, settled):
    labels = read(table, **settled)
    assert (labels.seizures, labels.tally.doubtful) == (ONE, {})


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "times",
    [
        (datetime.time(14, 1, 40), datetime.time(14, 2, 40)),
        (datetime.datetime(2024, 3, 1, 14, 1, 40), datetime.datetime(2024, 3, 1, 14, 2, 40)),
        (datetime.timedelta(seconds=100), datetime.timedelta(seconds=160)),
        (100, 160.0),
        ("14.01.40", "14.02.40"),
    ],
)
def test_a_workbook(tmp_path, times):
    rows = [["Cot 4, night"], [], [None, "Start", "End", "Type"], [None, *times, "seizure"]]
    path = workbook(tmp_path / "a.xlsx", About=[["Reviewed twice"]], Night=rows)
    assert read_events(path, CLOCK).seizures == ONE


def test_workbooks_that_need_a_choice(tmp_path):
    rows = [["onset", "duration"], [100, 60]]
    path = workbook(tmp_path / "a.xlsx", Feeds=[rows[0], [300, 9]], Seizures=rows)
    assert read_events(path).seizures == ONE
    with pytest.raises(CotsideError, match="the sheets A and B each hold a table"):
        read_events(workbook(path, A=rows, B=rows))
    book = openpyxl.load_workbook(workbook(path, A=rows))
    book["A"]["A2"].font = openpyxl.styles.Font(strike=True)
    book.save(path)
    with pytest.raises(CotsideError, match="A2 is struck out"):
        read_events(path)
