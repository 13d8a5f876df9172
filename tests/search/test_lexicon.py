import pytest

from harken import HarkenError
from harken.search import Lexicon


def read(tmp_path, text):
    (tmp_path / "words.dic").write_text(text, encoding="utf-8")
    return Lexicon.read(tmp_path / "words.dic")


def test_variants_stress_and_comments_leave_a_clean_phone_set(tmp_path):
    lexicon = read(
        tmp_path,
        ";;; CMUdict\n# more\nThe  DH AH0\nTHE(2) DH AH1 # same\n"
        "the(3)\tDH IY0\n<sil> SIL\nma m a3\n",
    )
    assert lexicon.pronunciations["the"] == {("DH", "AH"): 1, ("DH", "IY"): 1}
    assert lexicon.phones == ["SIL", "AH", "DH", "IY", "a3", "m"]
    assert lexicon.spell("THE, other") == ["The", "other"]


@pytest.mark.parametrize(
    "text", ["a 1 X\na 0.25 Y", "a X\na 0.25 Y", "a 1.0 0.1 1.2 0.9 X\na .25 Y"]
)
def test_probabilities_are_not_phones(tmp_path, text):
    assert read(tmp_path, text).pronunciations == {"a": {("X",): 1, ("Y",): 0.25}}


def test_spelled_words_survive_saving(tmp_path):
    lexicon = Lexicon.spelled(["Don't go", "go 1 Go 0.5 да [noise] c# a(2)b $"])
    assert lexicon.pronunciations["don't"] == {tuple("dont"): 1}
    assert lexicon.spellings["go"] == "go"
    assert read(tmp_path, lexicon.as_text()) == lexicon


@pytest.mark.parametrize(
    ("text", "message"), [("a X\nb", r"dic:2"), ("a 1.5 X", "dic:1"), (";;;", "no pron")]
)
def test_bad_entries_are_located(tmp_path, text, message):
    with pytest.raises(HarkenError, match=message):
        read(tmp_path, text)


def test_missing_words_are_listed_with_counts():
    with pytest.raises(HarkenError, match=r"no \(2\), maybe \(1\).*data.lexicon=null"):
        Lexicon.spelled(["yes"]).require(["Yes no", "no maybe"])
