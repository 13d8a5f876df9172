"""Words keep the lexicon's spelling and its distinctions, from the file to the score."""
# ruff: noqa: RUF001

import pytest

from harken import HarkenError, HarkenWarning
from harken.scoring import count_errors
from harken.search import Grammar, LanguageModel, Lexicon, read_arpa
from harken.search.unknown_words import Guesser


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return tmp_path / "file"

    return write


def arpa(*words):
    grams = "".join(f"-{n}\t{word}\n" for n, word in enumerate(words, 1))
    return f"\\data\\\nngram 1={len(words)}\n\\1-grams:\n{grams}\\end\\\n"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "words", ["Maße Masse", "'EM EM", "C# C", "ILIK İLİK", "ılık ilik", "m² m2", "ทำ U.S."]
)
def test_words_stay_apart_and_keep_their_spelling(write, words, order):
    first, second = words.split()[::order]
    lexicon = Lexicon.read(write(f"{first} a\n{second} b\n"))
    keys = lexicon.keys(f"{first}, {second}")
    assert [lexicon.pronunciations[key] for key in keys] == [{("a",): 1}, {("b",): 1}]
    assert lexicon.spell(f"{first} {second}") == [first, second]
    assert Lexicon.read(write(lexicon.as_text())) == lexicon
    model = read_arpa(write(arpa(first, second)), lexicon)
    assert [model.log10(key) for key in keys] == [-1, -2]
    model = LanguageModel.estimate([" ".join([keys[0]] * 3)], lexicon.pronunciations)
    assert model.log10(keys[0]) > model.log10(keys[1])


def test_capitals_find_their_word(write):
    lexicon = Lexicon.read(write("izmir a\nırmak b\nIŞIK c\nStraße d\nit e\nsik f\n"))
    text = "İZMİR Irmak ışık STRASSE IT"
    assert lexicon.spell(text) == ["izmir", "ırmak", "IŞIK", "Straße", "it"]
    assert lexicon.missing(f"{text} sık") == ["sık"]
    assert Grammar.loop(text.split()).matched(lexicon).words == lexicon.keys(text)


def test_scoring_ignores_case_and_nothing_else():
    assert count_errors("IRMAK İzmir STRASSE ışık", "ırmak izmir Straße IŞIK").errors == 0
    assert count_errors("ılık Maße", "ilik Masse").errors == 2


@pytest.mark.parametrize("figures", ["1\t0.1\t1.0\t1.0\t", "1 ", "1.0 0.5 1 1 ", "1 0 1 1 "])
def test_figures_are_not_phones(write, figures):
    lexicon = Lexicon.read(write(f"yes\t{figures}j e s\nno\tn o\n"))
    assert lexicon.pronunciations["yes"] == {("j", "e", "s"): 1}


def test_digits_are_phones_in_a_lexicon_that_has_such(write):
    assert ("1", "r") in Lexicon.read(write("ır 1 r\nkız k 1 z\n")).pronunciations["ır"]
    spelled = Lexicon.spelled(["1000 100a"])
    assert Lexicon.read(write(spelled.as_text())) == spelled
    with pytest.raises(HarkenError, match="file:1"):
        Lexicon.read(write("yes j e s 0.5\n"))


def test_arpa_splits_only_at_ascii_spaces(write):
    model = read_arpa(write(arpa("10\u00a0000", "\u3000", "a")))
    assert list(model.probabilities.values()) == [-1, -2, -3]
    assert not model.backoffs


@pytest.mark.parametrize(
    ("content", "message"),
    [("iARPA\n\n" + arpa("a"), "compile-lm"), ("mmap lm http\0\0", "binary.*ARPA")],
)
def test_other_language_models_are_named(write, content, message):
    with pytest.raises(HarkenError, match=message):
        read_arpa(write(content))


def test_missing_words_are_pronounced_by_analogy(write):
    known = "ship S I P/shop S O P/tip T I P/top T O P/box B O K Z/fix F I K Z/five F A V/pot P O T"
    lexicon = Lexicon.read(write(known.replace("/", "\n")))
    with pytest.warns(HarkenWarning, match="guessed pronunciation: Shot, föx, 5"):
        guessed = Guesser(lexicon).covering(["Shot föx 5 [cough]"])
    sounds = ["".join(*guessed.pronunciations[key]) for key in ("shot", "föx", "5", "[cough]")]
    assert sounds == ["SOT", "FOKZ", "FAV", "SIL"]
    assert "shot" not in lexicon.pronunciations
