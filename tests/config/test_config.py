import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.config.manual import with_tables
from sunahead.config.schema import section_in, walk
from sunahead.config.syntax import MAX_BYTES
from sunahead.errors import UserError

ROOT = Path(__file__).parents[2]
CLEAN = """\
# Dach Süd, 30° – 5 €
camera:
  source: rtsp://127.0.0.1/süd
  interval_s: 2.5
forecast:
  method: dmd
modbus:
  port: 5021
web:
  enabled: false
site:
  latitude: -33.9
  longitude: 18.4
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "sunahead.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


@pytest.fixture
def refusal(load, tmp_path):
    def refusal(content):
        with pytest.raises(UserError) as raised:
            load(content)
        return str(raised.value).replace(f"{tmp_path}/", "")

    return refusal


def test_a_clean_file(load):
    config = load(CLEAN)
    assert (config.camera.source, config.camera.interval_s) == ("rtsp://127.0.0.1/süd", 2.5)
    assert (config.modbus.host, config.modbus.port) == ("127.0.0.1", 5021)
    assert (config.web.enabled, config.site.latitude, config.mqtt) == (False, -33.9, None)


SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "two editors": b"# caf\xe9\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t"),
    "one tab": CLEAN.replace("  source", "\tsource"),
    "one tab among fours": CLEAN.replace("  ", "    ").replace("    interval", "\tinterval"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "quoted numbers": CLEAN.replace("2.5", '"2.5"').replace("5021", "' 5021 '"),
    "curly quotes": CLEAN.replace("dmd", "“dmd”"),
    "decimal commas": CLEAN.replace("2.5", "2,5").replace("-33.9", "−33,9"),
    "leading zero": CLEAN.replace("5021", "05021"),
    "letter case": CLEAN.replace("modbus", "Modbus").replace("dmd", "DMD").replace("false", "No"),
    "empty sections": CLEAN + "mqtt:\nsky: {}\ndaemon: ~\nplant:\n  kwp:\n",
    "empty value": CLEAN.replace("  port", "  host:\n  port"),
    "an anchor": CLEAN.replace("  port", "  host: &a 127.0.0.1\n  port").replace(
        "  enabled", "  host: *a\n  enabled"
    ),
    "document marks": f"---\n{CLEAN}---\n",
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(load, how):
    assert load(SAVED_AS[how]) == load(CLEAN)


@pytest.mark.parametrize("content", ["", "# nothing\n", "{}", "---\n"])
def test_an_empty_file_gives_the_defaults(load, content):
    assert load(content) == Config()


@pytest.mark.parametrize("password", ["0123", "no", "1,5", "1e3", "12:30"])
def test_text_that_looks_like_something_else_stays_text(load, password):
    config = load(f"mqtt:\n  host: 127.0.0.1\n  username: me\n  password: {password}\n")
    assert config.mqtt.password.get_secret_value() == password


def test_paths_are_relative_to_the_file(load, tmp_path):
    config = load("camera:\n  source: sky.mp4\nsky:\n  mask: m.png\ndaemon:\n  state_dir: ~/s\n")
    assert config.camera.source == str(tmp_path / "sky.mp4")
    assert (config.sky.mask, config.daemon.state_dir) == (tmp_path / "m.png", Path.home() / "s")


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (
            "camera:\n\n  intervall_s: 2",
            3,
            "camera.intervall_s is not a setting. Did you mean camera.interval_s?",
        ),
        ("camera:\n  interval: 2", 2, "Did you mean camera.interval_s?"),
        ("modbsu:\n  port: 1", 1, "Did you mean modbus?"),
        ("camera:\nsource: x", 2, "Did you mean camera.source? Indent it"),
        ("web:\n  colour: red", 2, "Here you can set enabled, host, port"),
        ("web:\n  port: 1\n  port: 2", 3, "web.port is also on line 2"),
        ("web:\n  port: 1\nweb:\n  port: 2", 3, "web is also on line 1"),
        ("modbus:\n  port: 70000", 2, "modbus.port is 70000, but must be at most 65535"),
        ("modbus:\n  port: 5.000", 2, "Write 5000"),
        ("camera:\n  interval_s: 1,500", 2, "Write 1.500 or 1500"),
        ("camera:\n  interval_s: 2 s", 2, "with no unit"),
        ("camera:\n  interval_s: nan", 2, "must be a number"),
        ("camera:\n  interval_s: true", 2, "must be a plain number"),
        ("camera:\n  interval_s: [1, 2]", 2, "takes one value"),
        ("forecast:\n  method: blnd", 2, "Did you mean blend?"),
        ("web:\n  port:8080", 2, "a space after the colon"),
        ("web:\n\nsite:\n  latitude: 1", 3, "site.longitude is missing"),
        ("web:\nplant:\n  kwp: 5", 2, "plant needs site.latitude"),
        (
            "site: {latitude: 1, longitude: 1}\nreference: {host: a}",
            2,
            "reference needs a plant",
        ),
        (
            "site: {latitude: 1, longitude: 1}\nplant: {kwp: 1}\n"
            "modbus: {rtu: {device: bus, unit: 2}}\nreference: {serial: {device: ./bus}}",
            4,
            "its own bus",
        ),
        ("web:\n  host: 'x\n  port: 1\n", 2, "not YAML"),
        ("web:\n  host: x\n port: 1", 3, "not YAML"),
        ("web:\n  host: \x07", 2, "control character"),
        ("web:\n---\nmodbus:", 3, "second config"),
        ("- a\n- b", 1, "key: value"),
        pytest.param("- " * 2000, 1, "nested too deeply", id="nesting"),
        pytest.param("camera: " + "[" * 40_000, 1, "brackets are nested", id="brackets"),
        pytest.param("web:\n\thost: " + "{a: [" * 15_000, 2, "brackets are nested", id="braces"),
    ],
)
def test_a_fault_is_named_with_its_line_and_cure(refusal, content, line, words):
    message = refusal(content)
    assert message.startswith(f"sunahead.yaml:{line}: ")
    assert words in message
    assert "\n" not in message


def test_all_faults_are_reported_at_once(refusal):
    lines = refusal("web:\n  port: 0\n  prot: 1\nmodbus:\n  port: x\n").splitlines()
    assert [line.split(":")[1] for line in lines] == ["2", "3", "5"]


@pytest.mark.parametrize(
    "content",
    [
        "camera:\n  source: 'rtsp://admin:hunter2@127.0.0.1",
        "camera:\n  source: ftp://admin:hunter2@127.0.0.1\n  speed: 0",
        "camera:\n  speed: rtsp://admin:hunter2@127.0.0.1",
        "camera:\n  speed: rtsp://admin:hunter2" + "x" * 80 + "@127.0.0.1",
        "camera:\n  speed: admin:hunter2@127.0.0.1",
        "mqtt:\n  password: hunter2",
        "mqtt:\n  host: a\n  password: *hunter2",
        "mqtt:\n  host: a\n  password: [hunter2]",
    ],
)
def test_a_fault_never_shows_a_password(refusal, content):
    assert "hunter2" not in refusal(content)


@pytest.mark.parametrize("password", ["!abc", "&abc", "!abc def"])
def test_a_password_that_yaml_would_swallow_is_refused(refusal, password):
    assert "quotes" in refusal(f"mqtt:\n  host: a\n  username: me\n  password: {password}\n")


def test_files_that_are_no_config(refusal, tmp_path):
    assert "over the limit" in refusal("#" * (MAX_BYTES + 1))
    assert "not a text file" in refusal(b"\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x02\x03")
    for path in tmp_path, tmp_path / "absent.yaml":
        with pytest.raises(UserError, match="Cannot read"):
            load_config(path)


WORDS = sorted({key.rpartition(".")[2] for key, _ in walk(Config)})
MARKS = [": ", "\n", "\n  ", "- ", "[", "]", "{", "}", "&a ", "*a", "? ", "'", "1", "-1,5", "~"]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(MARKS) | st.sampled_from(WORDS), max_size=14))
def test_any_text_gives_a_config_or_a_fault_with_a_line(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.yaml"
    path.write_text("".join(pieces))
    try:
        assert isinstance(load_config(path), Config)
    except UserError as error:
        assert str(error).removeprefix(f"{path}:")[0].isdigit()


def test_the_example_shows_the_defaults():
    assert load_config(ROOT / "config/sunahead.yaml") == Config()


def test_every_line_that_the_example_comments_out_works(load):
    text = (ROOT / "config/sunahead.yaml").read_text().replace("\n#~ ", "\n")
    config = load(text)
    assert config.site and config.plant and config.mqtt


def test_every_setting_is_described():
    bare = [
        k for k, field in walk(Config) if not (field.description or section_in(field.annotation))
    ]
    assert bare == []


def test_the_manual_matches_the_schema():
    page = (ROOT / "docs/config.md").read_text("utf-8")
    assert page == with_tables(page), "run `make docs`"
