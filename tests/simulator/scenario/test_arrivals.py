import pytest

from bus.errors import BadInput
from simulator.scenario.load import load_scenario
from simulator.scenario.model import Arrival

CLEAN = "arrival_s,lane,kind\n0.5,NBT,cav\n12.25,WBL,chv\n1019.5,NBT,hv\n"
EXPECTED = tuple(Arrival(*each) for each in ((0.5, 0, "cav", 1), (12.25, 7, "chv", 1), (1019.5, 0, "hv", 1)))


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "arrivals.csv").write_bytes(text.encode(encoding))
        return tmp_path / "arrivals.csv"

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-32"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.upper(), "utf-16-be"),
        (CLEAN.lower().replace(",", " , "), "utf-8"),
        ("Zählung, Montag\n\n" + CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        ("sep=|\n" + CLEAN.replace(",", "|") + "||\n", "utf-8"),
        (CLEAN.replace("0.5", "0.5 s"), "utf-8"),
        (CLEAN.replace("1019.5", '"1,019.5"'), "utf-8"),
        ("Kind,Lane,Arrival (s)\nhv,NBT,1019.5\n# early\ncav,NBT,.5\nchv,WBL,12.25", "utf-8"),
    ],
)
def test_arrivals_read_the_same_however_they_were_saved(file, text, encoding):
    scenario = load_scenario(arrivals=file(text, encoding))
    assert (scenario.arrivals, scenario.duration_s, scenario.warnings) == (EXPECTED, 1020, ())


def test_design_flows_come_from_the_listed_arrivals(file):
    assert load_scenario(arrivals=file(CLEAN), duration="30 min").setup.design_flow_vph == (4, *[0] * 6, 2)


def test_the_resolved_file_repeats_the_run_when_the_arrivals_are_gone(file, load):
    path = file(CLEAN + "7,SBT,\n8,SBT,\n")
    first = load('[demand]\narrivals = "arrivals.csv"', cav=0.5, unconnected=0.5)
    path.unlink()
    assert load(first.toml) == first


def test_a_blank_kind_follows_the_cav_share(file):
    path = file("arrival_s,lane\n1,NBT\n2,SBT\n")
    assert [[a.kind for a in load_scenario(arrivals=path, cav=cav).arrivals] for cav in (0, 1)] == [
        ["chv"] * 2,
        ["cav"] * 2,
    ]


def test_a_shared_lane_takes_a_turn(file, load):
    path = file("arrival_s,lane,kind,turn\n1,NBLTR,cav,left\n2,NBLTR,cav,R\n3,NBLTR,cav,\n")
    scenario = load('[site]\nlanes = ["LTR"]', arrivals=path)
    assert [scenario.setup.site.paths[arrival.path].turn for arrival in scenario.arrivals] == ["L", "R", "T"]
    assert "name no turn" in scenario.warnings[0]


def test_what_has_no_effect_or_is_cut_off_is_named(file):
    scenario = load_scenario(arrivals=file(CLEAN), duration=60, cav=0.2, through=500)
    assert scenario.arrivals == EXPECTED[:2]
    assert all(word in " ".join(scenario.warnings) for word in ("--cav", "--through", "1 arrivals after"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header"),
        ("arrival_s,lane,kind\n", "lists no vehicles"),
        (CLEAN + "3,NBR,cav", "line 5: this site has no lane 'NBR'"),
        (CLEAN + "3,NBT,bus", "line 5: there is no kind 'bus'"),
        (CLEAN + "-3,NBT,cav", "line 5: .* outside"),
        (CLEAN + "nan,NBT,cav", "line 5: 'nan' is not a number"),
        (CLEAN + "3,5,NBT,cav", "line 5: has more cells"),
        ("arrival_s\tlane\n1,250\tNBT", "decimals or thousands"),
        ("arrival_s,lane,turn\n1,NBT,L", "must be T"),
        ("\0\1\2\0\0\0", "not a text file"),
    ],
)
def test_bad_arrivals_name_the_file_the_line_and_the_cause(file, text, cause):
    with pytest.raises(BadInput, match=f"arrivals.csv: .*{cause}"):
        load_scenario(arrivals=file(text))
