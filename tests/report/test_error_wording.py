"""Errors in Indonesian: the table against the source, the matcher, and real errors."""

import re
from string import Formatter

import pytest
from error_texts import raised, written

from rubella.base.errors import InputError, suggest
from rubella.report.error_wording import templates, translated
from rubella.report.language import Language
from rubella.web.remedies import PageLanguage

ERRORS = templates("id-errors")
JOINERS = {"{0} or {1}"}
PLACES = {"line {0}", "{0}, sheet {1}"}
# One word is too little to go by, so these are translated only around a phrase that is known.
FRAMES = {"dates {0}", "unknown {0} '{1}'", "{0} named '{1}'"}
FROM_THE_SYSTEM_OR_TOMLLIB = {
    "No such file or directory",
    "Permission denied",
    "Is a directory",
    "Not a directory",
    "File exists",
    "File name too long",
    "No space left on device",
    "Read-only file system",
    "Address already in use",
    "Invalid value",
    "Invalid statement",
    "Unclosed array",
    "Unclosed inline table",
    "Cannot overwrite a value",
    "Cannot declare {0} twice",
    "Expected '=' after a key in a key/value pair",
    "Expected ']' at the end of a table declaration",
    "Expected newline or end of document after a statement",
    "Invalid initial character for a key part",
}
ENGLISH = re.compile(
    r"(?<![\w-])(the|is|are|an?|of|or|and|not?|to|it|with|must|has|line|give|write|unknown|did)\b",
    re.IGNORECASE,
)


def holes(template):
    return sorted(hole for _, hole, _, _ in Formatter().parse(template) if hole is not None)


def filled(template, sample):
    pieces = Formatter().parse(template)
    return "".join(text + (sample.format(hole) if hole else "") for text, hole, _, _ in pieces)


def test_every_error_has_a_translation():
    missing = sorted(raised() - {*ERRORS, *templates("id")})
    assert not missing, "Add to id-errors.toml:\n" + "\n".join(missing)


def test_no_translation_is_stale():
    assert sorted(set(ERRORS) - written() - JOINERS - FROM_THE_SYSTEM_OR_TOMLLIB) == []


def test_translations_keep_their_holes():
    assert [english for english, other in ERRORS.items() if holes(english) != holes(other)] == []


def test_translations_keep_flags_commands_and_quoted_keys():
    typed = re.compile(r"--[a-z][a-z0-9-]*|`[^`]*`|(?<![\w}])'[\w ]+'|\b[a-z]+_[a-z]+\b")
    assert [e for e, i in ERRORS.items() if typed.findall(e) != typed.findall(i)] == []


@pytest.mark.parametrize("sample", ["1{}", "Name_{}"])
@pytest.mark.parametrize(
    ("place", "shown"),
    [
        ("", ""),
        ("m.toml: ", "m.toml: "),
        ("a b.xlsx, sheet S, line 3: ", "a b.xlsx, lembar S, baris 3: "),
    ],
)
def test_each_template_gets_its_own_translation(sample, place, shown):
    alone = set(ERRORS) - JOINERS - PLACES - FRAMES
    found = {e: translated(place + filled(e, sample), "id") for e in alone if " " in e}
    assert {e: i for e, i in found.items() if i != shown + filled(ERRORS[e], sample)} == {}


@pytest.mark.parametrize(
    "text", ["the file is empty", "a list", "x or y", "coverage", "A. Give a number.", "1,000", "{0}"]
)  # fmt: skip
def test_a_users_text_stays_as_it_is(text):
    error = InputError(f"'{text}' is not a number", suggest(text, [text]), line=2, quote=text)
    assert translated(str(error), "id").split("\n") == [
        f"baris 2: '{text}' bukan bilangan",
        f"    {text}",
        f"Apakah maksud Anda '{text}'?",
    ]


@pytest.mark.parametrize(
    ("english", "other"),
    [
        ("births = -1 is out of range", "births = -1 di luar rentang"),
        ("coverage: the file is empty", "coverage: berkas kosong"),
        ("Choose from: rows, a list.", "Pilih dari: rows, a list."),
        ("the rows must name 'Bali' once", "baris harus menyebut 'Bali' tepat sekali"),
        ("'name' must be text in quotes", "'name' harus berupa teks dalam tanda kutip"),
        ("Did you mean 'a' or 'b' or 'c'?", "Apakah maksud Anda 'a' atau 'b' atau 'c'?"),
        ("dates must be 'day-first' or 'month-first'", "dates harus 'day-first' atau 'month-first'"),
        ("20,000 sets is over the limit of 1,000", "20.000 kombinasi melebihi batas 1.000"),
        ("Give 0 to 0.5. For three per cent, write 3% or 0.03.", "Berikan 0 hingga 0.5. Untuk tiga persen, tulis 3% atau 0.03."),
        ("a fast reaction ('r') is not supported", "reaksi cepat ('r') tidak didukung"),
        ("min takes 2 to 9 argument(s), not 1", "min menerima 2 hingga 9 argumen, bukan 1"),
        ("more than one column is named 'x'", "ada lebih dari satu kolom bernama 'x'"),
        ("WHO's cases (T): the server answered 503, in 4 tries", "Data kasus WHO (T): server menjawab 503, dalam 4 kali percobaan"),
        ("out/a.csv: Permission denied", "out/a.csv: Akses ditolak"),
        ("something that is in no table", "something that is in no table"),
    ],
)  # fmt: skip
def test_errors_that_are_put_together(english, other):
    assert translated(english, "id") == other
    assert translated(english, "en") == english


@pytest.mark.parametrize(
    "english",
    [
        " Compartments are listed under [initial].",
        "Did you mean 'S' or 'I'? Compartments are listed under [initial].",
        "Choose from: S, I. Indices are listed under [index].",
        " Indices are listed under [index].",
        "To start afresh, choose another output or delete this folder.",
        "Run that command again to finish it. To start afresh, choose another output or delete this folder.",
        "Add period = \"...\" to [equations]. If it is the file's own 'period', move it above the first [table].",
        "the run failed at t = 1.5: the solution grows without bound or a rate is singular (S = 1e+99); check the signs",
        "the run failed at t = 2: a rate is no longer finite; look for overflow, division by zero or a bad root",
        "s.csv, line 4: dates such as 01/02/2020 may have the day or the month first",
        "s.csv: dates mix day first and month first",
        "m must have the shape 2 × 2, and has rows of different lengths",
        'Add age = "9 months" or a number of years.',
        "no population is known for Aceh Raya, Bali Utara and 3 more",
        "the cost: unknown name 'x'",
        "unknown compartment or named formula 'x'",
        "Did you mean Guinea or Guinea-Bissau or Papua New Guinea?",
        "cannot listen on 127.0.0.1, port 8000: Address already in use",
    ],
)  # fmt: skip
def test_every_part_is_translated(english):
    assert ENGLISH.findall(translated(english, "id")) == []


def test_the_page_names_its_controls_in_a_translated_remedy():
    assert PageLanguage("id").problem("Choose with --sheet.") == "Pilih dengan “Lembar”."


def test_an_error_inside_a_warning_is_translated():
    warning = Language("id").say("The model could not be run: {cause}.", cause="the file is empty")
    assert warning == "Model tidak dapat dijalankan: berkas kosong."


MODEL = 'flows = ["S -> I: {}"]\n[parameters]\nbeta = {}\n[initial]\nS = 0.9\nI = 0.1\n'


@pytest.mark.parametrize(
    ("command", "content", "words"),
    [
        ("analyze seir-ri", "", "Apakah maksud Anda 'seir-ir'"),
        ("analyze sir --set betta=1", "", "parameter 'betta' tidak dikenal"),
        ("analyze sir --set beta", "", "diperlukan nama dan nilai"),
        ("analyze m.toml", MODEL.format("beta * S * I", "0,5"), "baris 3: ini bukan TOML"),
        ("analyze m.toml", MODEL.format("beta * (S * I", 1), "tanda kurung yang tidak ditutup"),
        ("analyze m.toml", MODEL.format("beta S", 1), "Untuk mengalikan, tulis beta * S."),
        ("analyze m.toml", 'flows = ["S -> Q: 1"]\n[initial]\nS = 1', "Kompartemen dicantumkan"),
        ("simulate sir --until -1", "", "until = -1 di luar rentang"),
        ("analyze m.toml", "flws = []", "kunci 'flws' tidak dikenal"),
        ("analyze m.toml", 'name = "x', "tanda kutip yang tidak ditutup"),
        ("fit serology nowhere.csv", "", "nowhere.csv: berkas ini tidak ada"),
        ("fit serology s.csv", "age,positive,tested\n1,9,5\n2,3,5", "baris 2: jumlah hasil"),
        ("fit serology s.csv", "age,positive,tested\n1,2,5\n2,x1,5", "'x1' bukan bilangan"),
    ],
)
def test_real_errors_hold_no_english(run, tmp_path, command, content, words):
    if content:
        (tmp_path / command.split()[-1]).write_text(content)
    status, _, error = run(*command.split(), "--lang", "id")
    assert status == 2
    assert words in error
    ours = "\n".join(line for line in error.split("\n") if not line.startswith("    "))
    assert ENGLISH.findall(ours) == []
