"""What a reading leaves unused is harmless, or draws a warning whose flags settle it."""

import re

import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from typed_files import keywords, workbook, written

from mcengine.errors import InputError, McengineWarning

pytestmark = pytest.mark.filterwarnings("error::mcengine.errors.McengineWarning")

HOURS = [["hours"], [12], [34], [56]]
BLANK = "--status 2 --censored blank"

# A file, what the warning names, the flags that read the second unit as a survivor.
HIDDEN_SURVIVORS = [
    ("Zeit;Befund / 12;defekt / 34;in Ordnung / 56;defekt", "'Befund'", "--status Befund --event defekt"),
    ("时间,状态 / 12,失效 / 34,正常 / 56,失效", "'状态'", "--status 状态 --event 失效"),
    ("time,cause / 12,3 / 34,0 / 56,3", "'cause'", "--status cause --censored 0"),
    ("hours,Failure mode / 12,seal / 34, / 56,shaft", "'Failure mode'.*blank", BLANK),
    ("hours,mode / 12,seal / 34,- / 56,shaft", "'mode'", BLANK),
    ("hours,mode / 12,seal / 34,none / 56,seal", "'mode'", "--status mode --censored none"),
    ("hours,crack / 12,1.5 / 34, / 56,2.5", "'crack'", BLANK),
    ("hours,failure date / 12,2020-01-03 / 34, / 56,2020-02-03", "'failure date'", BLANK),
    ("hours,site / 12,north / 34,withdrawn / 56,south", "'site'", "--status site --censored withdrawn"),
    (
        'cycles,Remarks / 12, / 34,"stopped, did not fail" / 56,',
        "--status Remarks --censored 'stopped, did not fail' --event blank",
        "--status Remarks --censored 'stopped, did not fail' --event blank",
    ),
    ("12 / 34 # noch gut / 56", "'noch gut'", "--status comments --event blank"),
    ("# kaputt / 12 / # heil / 34 / # kaputt / 56", "'heil'", "--status comments --event kaputt"),
    ("horas / 12 / 34 # sano / 56", "'sano'", "--status comments --event blank"),
    ("12, +34, 56", r"--censored \+", "--censored +"),
    (workbook({"A3": {"font": Font(color="FF0000")}}, Data=HOURS), "'style'", "--status style --event blank"),
    (
        workbook({"A3": {"fill": PatternFill("solid", "FFFF00")}}, Data=HOURS),
        "fill",
        "--status 2 --event blank",
    ),
    (
        workbook({"A3": {"comment": Comment("läuft", "")}}, Data=HOURS),
        "läuft",
        "--status comments --event blank",
    ),
    (workbook({"A3": {"number_format": '0" *"'}}, Data=HOURS), "'format'", "--status format --event blank"),
]


@pytest.mark.parametrize(("content", "named", "flags"), HIDDEN_SURVIVORS, ids=range(len(HIDDEN_SURVIVORS)))
def test_a_possible_status_is_named_and_can_be_read_or_dismissed(read, content, named, flags):
    with pytest.warns(McengineWarning, match=f"{named}.*--status none"):
        assert written(read(content)) == "12 34 56"
    assert written(read(content, **keywords(flags))) == "12 34+ 56"
    assert written(read(content, status="none")) == "12 34 56"


# A file and its flags, what the warning names, how it is read without_flags, and the flags that silence it.
DOUBTS = [
    # Survivors elsewhere
    ("hours,vivos,age / 12,90,61 / 34,,55 / 56,,70", "", "--censored vivos", "12 34 56", "--status none"),
    ("failure time,vivos / 12,95 / 34,40 / 56,90", "", "--censored vivos", "12 34 56", "--status none"),
    ("fallas,vivos / 12,90 / 34, / 56,", "--time fallas", "--censored vivos", "12 34 56", "--status none"),
    ("12 / 34 / 56 / Sobreviventes: 78, 90", "", "line 4", "12 34 56", "--status none"),
    ("12 / 34 / 56 / Sobrevivente: 78", "", "line 4", "12 34 56", "--status none"),
    ("# five more were still running / 12 / 34", "", "line 1", "12 34", "--status none"),
    ("12, 34, 56 (censored)", "", "censored", "12 34 56", "--status none"),
    ("Rotos: 12, 34, 56 / Sanos: 78, 90", "", "'label'", "12 34 56 78 90", "--status none"),
    (workbook(Data=HOURS, Rest=[[90]]), "", "--censored Rest", "12 34 56", "--status none"),
    (workbook(Data=HOURS, Suspended=HOURS), "--sheet Data", "'Suspended'", "12 34 56", "--status none"),
    (workbook(Data=[["hours", "x"], [12, "=A2>9"], [34, "=A3>9"]]), "", "formula", "12 34", "--status none"),
    (
        "hours,why / 12,cracked / 34,fine / 56,seized / 60,burnt / 70,bent",
        "",
        "'why'",
        "12 34 56 60 70",
        "--status none",
    ),
    ("hours,code / 12,F1 / 34,F2 / 56,S1 / 60,F1", "", "'code'", "12 34 56 60", "--status none"),
    ("1, 1, 2, 2, 3 / Group B: 6, 6, 7, 9", "", "line 2", "1 1 2 2 3", "--status none"),
    # A status that the file contradicts
    ("# 0 = failed / time,status / 12,1 / 34,0", "", "line 1", "12 34+", "--event 1"),
    ("time,event,note / 12,1,Censored / 34,0,Failed", "", "'note'", "12 34+", "--status event"),
    ("USUBJID,AVAL,CNSR / A,12,0 / B,34,1", "--event 1", "ADTTE", "12+ 34", "--status CNSR"),
    # Counts
    ("Stunden;Status;Menge / 10;1;4 / 20;1;7 / 30;0;12", "", "--count Menge", "10 20 30+", "--count none"),
    ("time,status,weight / 34,1,2 / 12,1,3 / 56,0,10", "", "--count weight", "34 12 56+", "--count none"),
    (
        "month,returns / 1,14 / 2,22 / 3,35 / 4,41",
        "--time month",
        "--count returns",
        "1 2 3 4",
        "--count none",
    ),
    # Another time
    ("tenure,hours_per_week / 12,40 / 34,35 / 27,20", "", "'tenure'", "40 35 20", "--time hours_per_week"),
    ("age,repair time / 1200,4 / 3400,2 / 700,6", "", "'age'", "4 2 6", "--time 2"),
    ("x,age / 3 days,61 / 5 days,70 / 9 days,55", "", "'x'", "61 70 55", "--time age"),
    (
        "repair hours,in,out / 4,2020-01-01,2020-03-01 / 2,2020-01-05,2021-06-01",
        "",
        "--start in --end out",
        "4 2",
        "--time 1",
    ),
    ("time,status / 08:30,1 / 14:45,0", "", "times of day", "8.5 14.75+", "--time time"),
    ("time,status,plan / 12,1,month / 3,0,year", "", "'plan'", "12 3+", "--time time"),
    # Late entry, which naming the time does not settle
    ("enter,time / 0,12 / 5,20 / 8,31", "", "'enter'", "12 20 31", "--start none"),
    ("start,stop / 0,12 / 5,20 / 8,31", "--time stop", "'start'", "12 20 31", "--start none"),
    ("entrada,t / 50.5,62 / 65,70 / 60,81 / 61,66", "", "'entrada'", "62 70 81 66", "--start none"),
    ("Hours,TrunTime / 12,100 / 20,100", "--time Hours", "truncated", "12 20", "--start none"),
    ("Lower,Upper / 11,12 / 12,15", "--time Lower", "interval", "11 12", "--start none"),
    ("age_in,age_out / 61,72 / 65,70 / 58,81", "--time age_out", "'age_in'", "72 70 81", "--start none"),
    # Several rows for one unit
    (
        "sujeto,tiempo,status / 1,12,1 / 1,30,1 / 2,31,0 / 3,9,1",
        "",
        "'sujeto'",
        "12 30 31+ 9",
        "--count none",
    ),
    ("id,time / 251.0,12 / 251.0,34 / 252.0,56", "", "'id'", "12 34 56", "--count none"),
    (
        "Pumpe;Stunden;Status / P1;12;1 / P1;40;1 / P1;55;0 / P2;30;1 / P2;60;0",
        "",
        "'Pumpe'",
        "12 40 55+ 30 60+",
        "--count none",
    ),
    (
        "USUBJID,PARAMCD,AVAL,CNSR / A,OS,12,0 / A,PFS,8,0 / B,OS,30,1 / B,PFS,9,0",
        "--time AVAL",
        "'USUBJID'.*--where PARAMCD=OS",
        "12 8 30+ 9",
        "--count none",
    ),
    # Summaries
    ("unit,hours / A,12 / B,34 / C,56 / Gesamtzeit,102", "", "line 5.*sum", "12 34 56 102", "--count none"),
    ("unit,hours / 1,12 / 2,34 / 3,57 / ,34.3", "", "line 5.*mean", "12 34 57 34.3", "--count none"),
    ("unit,hours / Alle,102 / A,12 / B,34 / C,56", "", "line 2.*sum", "102 12 34 56", "--count none"),
    ("hours / 12 / 34 / 56 / 102 / 34", "", "line 5.*sum", "12 34 56 102 34", "--count none"),
    ("unit,hours / A,12 / B,34 / Total running time,99", "", "Total", "12 34 99", "--count none"),
    # Commas and spaces that may lie inside numbers
    ("850 1 250 2 400", "", "thousands", "850 1 250 2 400", "--time all"),
    ("12, 95,120, 340", "", "'95,120'", "12 95 120 340", "--decimal ."),
]


@pytest.mark.parametrize(
    ("content", "flags", "named", "without_flags", "cure"), DOUBTS, ids=range(len(DOUBTS))
)
def test_a_warning_leaves_the_sample_unchanged_and_its_flag_silences_it(
    read, content, flags, named, without_flags, cure
):
    with pytest.warns(McengineWarning) as caught:
        assert written(read(content, **keywords(flags))) == without_flags
    (message,) = [str(warning.message) for warning in caught]
    assert re.search(named, message) and cure.split()[0] in message
    assert written(read(content, **keywords(f"{flags} {cure}"))) == without_flags


@pytest.mark.parametrize(
    "content",
    [
        "hours,site,batch,sex / 12,north,1,M / 34,south,2,F / 56,north,1,M",
        "hours,Geschlecht,kind / 12,m,A / 34,w,B / 56,m,A",
        "name,hours,notes / Alpha,12, / Bravo,34, / Charlie,56,",
        "hours,age,residual / 12,61,-0.5 / 34,,1.25 / 56,55,0.75",
        "site_id,hours,installed / 7,12,2020-01-01 / 7,34,2020-01-01 / 9,56,2020-02-01",
        "unit,hours,dose,dose unit / A,12,5.5,days / B,34,2.5,weeks / C,56,1.5,days",
        "# complete data, no censoring / Loads: 10, 20 / 12 / 34 / 56 / Range: 12, 56 / Source: Smith, 1987",
        "12 / # 13 / 34 / # ----- / 56",
        "+12 / +34 / +56",
        "time_to_relapse,age / 12,61 / 34,45 / 56,70",
        "bearing life (h),rpm / 12,1500 / 34,1800 / 56,3000",
        "hours,status,tipo / 12,1,x / 34,1,zz / 56,1,x",
        "hours,plan,status / 12,month,1 / 34,year,1 / 56,year,1",
        workbook(
            {"C2": {"number_format": '0" h"'}, "C3": {"number_format": '0" days"'}},
            Data=[["hours", "failed", "repair"], [12, 1, 300], [34, 1, 200], [56, 1, 250]],
        ),
        workbook(Data=HOURS, Cover=[["Rig", 44], ["Report"]]),
        workbook(
            {f"A{row}": {"number_format": '+0" h"', "font": Font(bold=True)} for row in (2, 3, 4)}, Data=HOURS
        ),
    ],
    ids=range(16),
)
def test_what_is_harmless_draws_no_warning(read, content):
    assert written(read(content)) == "12 34 56"


def test_units_numbered_within_each_batch_are_not_repeats(read):
    rows = " / ".join(
        f"{batch},{specimen},{specimen * 7 + len(batch) ** 4},1"
        for batch in ("A", "BB")
        for specimen in (3, 4, 5)
    )
    assert len(read(f"batch,specimen,hours,status / {rows}").times) == 6


@pytest.mark.parametrize(
    "content",
    [
        "time / 12 days / 3 weeks",
        "12 h, 34 days, 56 h",
        "time,status / 12 часов,1 / 34 дня,0",
        "time,unit,status / 12,days,1 / 3,weeks,0",
        "Zeit;Einheit;Status / 12;Tage;1 / 3;Wochen;0",
        "USUBJID,AVAL,AVALU,CNSR / A,12,DAYS,0 / B,30,MONTHS,1",
        workbook({"A2": {"number_format": '0" h"'}, "A3": {"number_format": '0" days"'}}, Data=HOURS),
    ],
    ids=range(7),
)
def test_differing_units_are_refused(read, content):
    with pytest.raises(InputError, match="one unit"):
        read(content)


def test_a_refused_file_draws_no_warning(read):
    with pytest.raises(InputError, match="no events"):
        read("id,time / 7,12+ / 7,34+ / 8,56+")


@pytest.mark.parametrize(
    "headings", ["month,returns", "week,total", "year,at_risk", "period,cumulative", "Monat,x"]
)
def test_counts_beside_periods_that_look_like_row_numbers(headings, read):
    rows = " / ".join(f"{k},{count}" for k, count in enumerate([50, 45, 40, 37, 33, 30, 26, 24], 1))
    with pytest.warns(McengineWarning, match="counts or rates for the periods"):
        read(f"{headings} / {rows}")


def test_units_in_service_are_offered_as_survivors(read):
    with pytest.raises(InputError, match="--censored 'In service,Suspended'"):
        read("hours,status / 12,Worn / 34,In service / 50,Suspended / 61,Worn")
