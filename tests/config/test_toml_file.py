import pytest

from whirlguard.config import load_rig
from whirlguard.errors import InputError

RIG = """\
# Prüfstand 1, µm and °
[rig]
name = "bench-1"
[limits]
radius_mm = 2.5  # zero to peak
speed_rpm = 9000
[[probes]]
column = "y_mm"
mm_per_unit = -0.5
"""


def load(tmp_path, content):
    path = tmp_path / "rig.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_rig(path)


SAME_RIG = {
    **{
        name: RIG.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "code page in a comment": RIG.encode("cp1252"),
    "copied from the manual": f"```toml\n{RIG}```\n",
    "cr": RIG.replace("\n", "\r"),
    "crlf and dos end": RIG.replace("\n", "\r\n") + "\x1a",
    "smart quotes": RIG.replace('"bench-1"', "“bench-1”").replace('"y_mm"', "‘y_mm’"),
    "german quotes": RIG.replace('"bench-1"', "„bench-1“"),
    "one smart quote": RIG.replace('"bench-1"', '"bench-1”'),
    "non-breaking spaces": RIG.replace(" ", "\u00a0"),
    "invisible marks": RIG.replace("[limits]", "\ufeff[limits]\u200b"),
    "minus sign": RIG.replace("-0.5", "−0.5"),
    "full width": RIG.replace("= 9000", "＝ ９０００"),
}


@pytest.mark.parametrize("form", SAME_RIG)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    assert load(tmp_path, SAME_RIG[form]) == load(tmp_path, RIG)


@pytest.mark.parametrize("quotes", ['"', "'", '"""'])
def test_text_in_quotes_is_left_alone(tmp_path, quotes):
    name = "Jo’s “big” rig #2 – ９"
    assert load(tmp_path, RIG.replace('"bench-1"', quotes + name + quotes)).name == name


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2.5", "2,5", "line 5: not valid TOML: write decimals with a point"),
        ("9000", "9,000", "line 6: not valid TOML: write numbers without separators"),
        ("9000", "9 000", "without separators"),
        ("9000", "9×10³", "line 6: not valid TOML"),
        ("9000", "9000 rpm", "line 6: not valid TOML: write the number alone"),
        ("2.5", "10%", "as a fraction"),
        ("9000", "80%", 'in quotes, as in "80%"'),
        ("2.5", ".5", "a digit on each side"),
        ("9000", "09000", "leading zeros"),
        ("9000", "True", "lower case"),
        ("9000", "", "give a value"),
        ("9000", "9000\nspeed_rpm = 1", "line 7: not valid TOML: this is given twice"),
        ("speed_rpm =", "speed_rpm:", "write key = value"),
        ("speed_rpm", "speed rpm", "join a key's words"),
        ("# zero", "; zero", "start a comment with #"),
        ("[limits]", "[limits", "line 4: not valid TOML: close the brackets"),
        ('"bench-1"', "bench-1", 'line 3: not valid TOML: put text in "quotes"'),
        ('"bench-1"', '"bench-1', "close the quotes"),
        ('"bench-1"', r'"C:\Users"', "single quotes"),
        ('"bench-1"', "1", 'rig.name: should be a valid string; put it in "quotes"'),
        (
            "2.5",
            '"2.5"',
            "limits.radius_mm: should be a valid number, not '2.5'; remove the quotes",
        ),
        ("2.5", "nan", "limits.radius_mm: should be a finite number"),
        ("radius_mm", "Radius_MM", "did you mean radius_mm?"),
        ("[limits]", "", "it belongs in the limits table"),
        ("[[probes]]", "[probes]", "tables written [[name]]"),
        ("9000", "[" * 5000, "too deeply nested"),
        ("# Prüf", "{\\rtf1", "save it as plain text"),
        ("# Prüf", "#" * (1 << 20), "the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_gets_its_place_and_its_fix(tmp_path, old, new, words):
    with pytest.raises(InputError) as fault:
        load(tmp_path, RIG.replace(old, new))
    assert words in str(fault.value)


def test_a_code_page_in_a_value_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="line 3: not UTF-8 text; save the file as UTF-8"):
        load(tmp_path, RIG.replace("bench", "Prüfstand").encode("cp1252"))


def test_a_syntax_fault_does_not_repeat_the_line(tmp_path):
    with pytest.raises(InputError) as fault:
        load(tmp_path, RIG + "password = hunter2\n")
    assert "hunter2" not in str(fault.value)
