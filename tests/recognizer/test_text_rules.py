"""Only real errors count."""

import json

import numpy as np
import pytest
from transformers.models.whisper import english_normalizer as published
from unicode_rbnf import RbnfEngine

import harken
from harken.data import Utterance
from harken.recognizer.text_rules import normalizer
from harken.scoring import count_errors

DIGITS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]


def errors(first, second, rules="english", language=None):
    return count_errors(*map(normalizer(rules, language), (first, second)))


@pytest.mark.parametrize(
    ("spoken", "written"),
    [
        ("twenty six forty eight", "26-48"),
        ("four one two oh oh three six", "412-0036"),
        ("one eight hundred five five five", "1-800-555"),
        ("a hundred", "100"),
        ("one million two hundred thousand", "1,200,000"),
        ("twelve thousand three hundred", "12 300"),
        ("zero point five", ".5"),
        ("five dollars and fifty cents", "$5.50"),
        ("one dollar", "$1"),
        ("ten percent", "10%"),
        ("minus five", "-5"),
        ("three oh five", "3:05"),
        ("the twenty first", "the 21st"),
        ("he said hello", "he said 'hello'"),
    ],
)
def test_english_forms_of_the_same_words(spoken, written):
    assert errors(spoken.upper(), written).errors == errors(written, spoken).errors == 0


@pytest.mark.parametrize(
    ("first", "second"), [("1.5", "15"), ("-5", "5"), ("5%", "5"), ("007", "7")]
)
def test_different_numbers_stay_different(first, second):
    assert errors(first, second).errors


@pytest.mark.parametrize("seed", range(5))
def test_however_digits_are_grouped_one_wrong_digit_is_one_error(seed):
    random = np.random.default_rng(seed)
    for _ in range(100):
        digits = random.integers(10, size=random.integers(1, 12))
        spoken, gap = " ".join(DIGITS[own] for own in digits), random.choice([" ", "-", ", ", ". "])
        for wrong in (0, 1):
            written = "".join(f"{own}{gap * (random.random() < 0.3)}" for own in digits)
            found = errors(spoken, written)
            assert (found.errors, found.words) == (wrong, len(digits)), written
            place = random.integers(len(digits))
            digits[place] = (digits[place] + 1) % 10


def test_any_english_number_equals_its_numeral():
    engine, random = RbnfEngine.for_language("en"), np.random.default_rng(0)
    for number in (10 ** random.uniform(0, 9, 500)).astype(int).tolist():
        assert errors(engine.format_number(number).text, f"{number:,}").errors == 0, number


@pytest.mark.parametrize(
    ("language", "spoken", "written"),
    [
        ("de", "schön um fünf neunzehnhundertvierundachtzig", "Schön um 5, 1984."),
        ("fr", "quatre-vingt-dix-neuf ans", "99 ans"),
        ("hi", "पाँच लोग", "५ लोग।"),
        ("zh", "二零二四年有三百五十人", "2024年有350人。"),
        (None, "2 6 4 8", "26.48"),
    ],
)
def test_numbers_in_other_languages(language, spoken, written):
    assert errors(spoken, written, "basic", language).errors == 0


@pytest.mark.parametrize("rules", ["english", "basic", "plain"])
def test_every_set_of_rules_cleans_the_text_first(rules):
    odd = "[noise] It\u2019s <unk> the dog\u02bcs ++BREATH++ cafe\u0301 {cough} bo\u00adne"
    assert normalizer(rules)(odd) == normalizer(rules)("It's the dog's café bone")


def test_the_published_rules_are_those_of_transformers(whisper_folder):
    spellings = json.loads((whisper_folder / "normalizer.json").read_text())
    texts = ["Mr. O\u2019Neil paid $20.50 for TWO SIX FOUR colours, um [sic]", "schön पाँच"]
    for language, theirs in (
        ("en", published.EnglishTextNormalizer(spellings)),
        ("hi", published.BasicTextNormalizer()),
    ):
        assert list(map(normalizer("whisper", language), texts)) == [
            theirs(t).strip() for t in texts
        ]


def evaluated(reference, hypothesis, **options):
    model = harken.load(lambda audio: hypothesis, **options)
    return harken.evaluate(model, [Utterance("a", np.ones(800), reference)])


@pytest.mark.parametrize(
    ("said", "found"), [("schön um fünf", "schon um fünf"), ("किताब है", "कताब है")]
)
def test_without_a_language_the_rules_follow_the_transcripts(said, found):
    assert evaluated(said, found).errors.errors == 1
    assert evaluated(said, said).outcomes[0].reference.split()[0] == said.split()[0]
    assert evaluated("schön", "schon", text_rules="english").errors.errors == 0


def test_numerals_under_the_plain_rules_are_pointed_out():
    with pytest.warns(harken.HarkenWarning, match="Only the transcripts have numerals"):
        evaluated("2 6", "two six", text_rules="plain")


def test_a_script_without_spaces_is_scored_by_character_everywhere(tmp_path, capsys):
    said, rng = "今天天气很好，我们去公园散步。", np.random.default_rng(0)  # noqa: RUF001
    speech = [Utterance(str(n), 0.1 * rng.normal(size=4000), said) for n in range(12)]
    for name, text in (("a", "今天 天气 很好 我们去公园散布"), ("b", "明天天气很差他们去公园散布")):
        model = harken.load(lambda audio, text=text: text)
        result = harken.evaluate(model, speech, label=name, out=tmp_path / "runs" / name)
    assert str(result) == "CER 30.8 % (48 errors in 156 characters), as recorded"
    table = harken.reporting.report(tmp_path / "runs", tmp_path)
    assert (table.rows[1]["verdict"], table.rows[1]["difference"]) == (
        "worse",
        pytest.approx(300 / 13),
    )
    assert "WER %" not in table.shown()[0]
    assert "a,as recorded,步,布,12" in (tmp_path / "confusions.csv").read_text("utf-8")
    summary = harken.tune(model, speech, "wiener", calls=40).summary()
    assert "held-out characters: 30.8 % before" in summary
    assert "WER" not in summary + capsys.readouterr().err
