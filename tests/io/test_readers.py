import json

import numpy as np
import pytest

import exitlab
from exitlab import Constellation, InputError, Link, load_constellation, load_link, load_result
from exitlab.coding import predicted_code

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "legacy title": lambda text: ("Gr\u00f6\u00dfe \u2013 Entwurf\n\n" + text).encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs and CRLF": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "no header": lambda text: text.split("\n", 1)[1].encode(),
    "blank rows": lambda text: text.replace("\n", "\n,\n\n").encode(),
    "fenced": lambda text: f"```csv\n{text}```\n".encode(),
    "MATLAB ascii": lambda text: ("   " + text.split("\n", 1)[1].replace(",", "   ")).encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("variant", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(variant, saved):
    points = saved(SAVED_AS[variant]("point,probability\n-1.5,0.25\n0.5,0.5\n2.5,0.25\n"))
    assert load_constellation(points) == Constellation([-1.5, 0.5, 2.5], [0.25, 0.5, 0.25])
    rates = saved(SAVED_AS[variant]("snr_db,rate\n10.5,1.25\n12.5,1.75\n"))
    assert load_result(rates).rows == [{"snr_db": 10.5, "rate": 1.25}, {"snr_db": 12.5, "rate": 1.75}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("point,probability\n1,0.5\n2,abc\n", "line 3: column 'probability'"),
        ("point,probability\n1,0.5\n2\n", "line 3: expected 2 columns"),
        ("point,probability\n1,-0.5\n2,1.5\n", "line 2: a probability"),
        ("point,probability\n1,0.5\n2,0.3\n", "sum to 1"),
        ("point,probabilty\n1,0.5\n2,0.5\n", "did you mean 'probability'"),
        ("0,5\n1,5\n", "line 1: .* decimal comma"),
        ("point;p\n1,5;0.5\n2;0.5\n", "one decimal mark"),
        ("point\n1\n1\n", "line 3: .* already in line 2"),
        ("", "no rows"),
        ("PK\x03\x04", "Excel"),
        pytest.param("1\n" * 600_000, "limit of 1 MB", id="large"),
    ],
)
def test_a_broken_constellation_names_the_line_and_the_cause(content, message, saved):
    with pytest.raises(InputError, match=message):
        load_constellation(saved(content))


@pytest.mark.parametrize("constellation", [exitlab.ask(8, 0.3, 2), exitlab.qam(16, 0.5)])
def test_constellations_round_trip(constellation, tmp_path):
    exitlab.save_constellation(constellation, tmp_path / "c.csv")
    assert load_constellation(tmp_path / "c.csv") == constellation


def test_a_column_of_remarks_is_ignored(saved):
    assert load_constellation(saved("point,Remarks\n0,off\n1,\n")) == Constellation([0, 1])


def test_a_link_file_with_overrides_and_a_constellation_beside_it(saved):
    saved("point\n0\n1\n3\n", "own.csv")
    path = saved('Modulation = "own.csv"\nrolloff = 0.5\nsnr = "1:1:3"\nstages = 2\n'.encode("utf-16"), "link.toml")
    link, snr_db, stages = load_link(path, rolloff=0.2)
    assert (link, snr_db.tolist(), stages) == (Link(Constellation([0, 1, 3]), rolloff=0.2), [1, 2, 3], 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [("\nrollof = 1", "line 2: .*did you mean 'rolloff'"), ("rolloff = 2", "line 1: rolloff"), ("rolloff = ", "TOML")],
)
def test_a_broken_link_file(content, message, saved):
    with pytest.raises(InputError, match=message):
        load_link(saved(content, "link.toml"))


def test_the_authors_format_has_its_own_snr(saved):
    text = "SNR,Iq YX,IqYXs_2,IqYXs_1,EXIT\n10,2.1,2.2,2,2.3\n"
    report = load_result(saved(text, "r2,8-ASK-0.2,S=2,n1=1,n2=0,a=0.01,L=3,Rs=300.txt"))
    assert report.link == Link("8-ASK-0.2", length_km=3) and report.column("snr_db") == pytest.approx([16.0206])
    assert (report.rows[0]["rate"], report.rows[0]["stage_rates"]) == (2.1, [2, 2.2])
    with pytest.raises(InputError, match="--noise"):
        load_result(saved(text))
    assert load_result(saved(text), "electrical").column("snr_db") == [10]


def test_codes_round_trip_and_damage_is_noticed(tmp_path, saved):
    code = predicted_code(Link("4-PAM"), 1.2, 128, 2)
    exitlab.save_code(code, tmp_path / "c.json")
    assert exitlab.load_code(tmp_path / "c.json") == code
    document = json.loads((tmp_path / "c.json").read_text())
    for change in ({"data_bits": 3}, {"length": 32}, {"information": [["zz"]]}, {"format_version": 2}, {"kind": "x"}):
        with pytest.raises(InputError, match=next(iter(change)).replace("length", "32 bits")):
            exitlab.load_code(saved(json.dumps(document | change), "bad.json"))


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space"):
        exitlab.save_constellation(exitlab.ask(4), path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_files_of_format_version_1_still_open(root, tmp_path):
    folder = root / "tests" / "io" / "version_1"
    for name in ("prediction.json", "prediction.csv"):
        assert load_result(folder / name).column("rate") == pytest.approx([3.3575], abs=1e-4)
    assert exitlab.load_code(folder / "code.json").data_bits == 64
    assert load_link(folder / "link.toml").link.constellation == load_constellation(folder / "constellation.csv")
    (tmp_path / "c").write_bytes(before := (folder / "simulation.checkpoint").read_bytes())
    report = load_result(folder / "simulation.json")
    tuning = exitlab.Tuning(**report.settings["tuning"])
    resumed = exitlab.simulate(Link(), 22, 1, 2, 16, workers=1, tuning=tuning, checkpoint=tmp_path / "c")
    assert np.array_equal(resumed.rate, report.column("rate")) and (tmp_path / "c").read_bytes() == before
