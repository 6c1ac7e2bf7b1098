import unicodedata
from pathlib import PurePosixPath, PureWindowsPath

from hypothesis import example, given, settings
from hypothesis import strategies as st

from fitfrac.batching.names import folder_names

RESERVED = {"CON", "PRN", "AUX", "NUL", *(f"{port}{digit}" for port in ("COM", "LPT") for digit in "0123456789¹²³")}
OUR_FILES = {"summary.csv", "weeks.csv", "index.html", "batch.json"}


def test_ordinary_names_stay_readable():
    assert folder_names(["US", "Korea, South", "Côte d'Ivoire", "東京都", "ภูเก็ต"]) == {
        "US": "US",
        "Korea, South": "Korea-South",
        "Côte d'Ivoire": "Côte-d-Ivoire",
        "東京都": "東京都",
        "ภูเก็ต": "ภูเก็ต",
    }


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.text(max_size=6) | st.text("aA/._ é", max_size=4), unique=True, max_size=12))
@example(["a/b", "a\\b", "a_b", "A B", "a-b", "..", ".", "", " ", "/etc/passwd", "C:\\x", "../up", "-rf", "a\0b"])
@example(["CON", "nul.txt", "Aux ", "com1", "LPT¹", "summary.csv", "index.html", "x.", "x", "X", "\ud800"])
@example(["é", "e\u0301", "É", "Straße", "STRASSE", "\u0131", "I", "w" * 300 + "1", "w" * 300 + "2", "東" * 200])
def test_any_names_give_safe_distinct_folders_in_any_order(names):
    folders = folder_names(names)
    assert folders == folder_names(reversed(names))
    for compared in (str.upper, str.casefold):
        assert len({unicodedata.normalize("NFD", compared(folder)) for folder in folders.values()}) == len(names)
    for folder in folders.values():
        assert PurePosixPath(folder).parts == PureWindowsPath(folder).parts == (folder,)
        assert not set(folder) & set('<>:"/\\|?*. \0')
        assert folder.upper() not in RESERVED
        assert folder not in OUR_FILES
        assert not folder.startswith("-")
        assert len(folder.encode()) <= 100
