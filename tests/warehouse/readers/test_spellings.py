# ruff: noqa: RUF001
import pytest

from lpf_core.errors import InputError

ROWS = [("sku", "month", "qty"), *(("A", f"2024-0{month}-01", f"{month}.5") for month in (1, 2, 3))]


def column(cells, separator=";"):
    rows = (f'2024-{month:02}{separator}"{cell}"\n' for month, cell in enumerate(cells, 1))
    return f"month{separator}y\n" + "".join(rows)


def named(*ids):
    return "sku,month,qty\n" + "".join(f"{name},2024-0{month},1\n" for name in ids for month in (1, 2, 3))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234", "12"], [1234.5, 1234, 12]),
        (["1,234.5", "1,234", "12"], [1234.5, 1234, 12]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["987", "1.230", "1.234"], [987, 1230, 1234]),
        (["1 234,5", "1\xa0234", "2\u202f000"], [1234.5, 1234, 2000]),
        (["1'234.50", "12’000"], [1234.5, 12000]),
        (["12,34,567.5", "1,00,000"], [1234567.5, 100000]),
        (["$1,200", "($300)", "$(4.50)", "-$5", " $-   "], [1200, -300, -4.5, -5, 0]),
        (["12,50 €", "-3,00 €", "7,25- €"], [12.5, -3, -7.25]),
        (["EUR 12", "13 EUR", "5-", "−6", "+7"], [12, 13, -5, -6, 7]),
        (["1,5E+03", "2e2", ",5"], [1500, 200, 0.5]),
        (["１２", "'13", "14 p", "15*"], [12, 13, 14, 15]),
        (["1", "n/a", "#DIV/0!", "..", "NULL", "–", ": c", "2"], [1, *[None] * 6, 2]),
    ],
)
def test_numbers(read, cells, values):
    assert read(column(cells)).values == {"y": values}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.234", "2.345"], "row 2.*--decimal point for 1.234 or --decimal comma for 1234"),
        (["1,234", "2,345"], "ambiguous"),
        (["1.5", "2.5", "3,5"], "row 4.*'3,5'"),
        (["1", "2", "1.2K"], "row 4.*'1.2K' is not a number"),
        (["1", "2", "3-4"], "'3-4' is not a number"),
        (["1", "2", "1 2"], "'1 2' is not a number"),
        (["1", "2", "<5"], "'<5' is not a number"),
        (["1", "2", "3", "01. Mai"], "'01. Mai' is not a number"),
        (["$1", "€2"], "row 3.*one unit"),
    ],
)
def test_doubtful_numbers(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(column(cells))


def test_what_settles_a_decimal_mark(read):
    assert read(column(["1.234", "2.345"]), decimal="comma").values == {"y": [1234, 2345]}
    assert read(column(["1.234", "2.345"], ",")).values == {"y": [1.234, 2.345]}
    assert read("month;qty;price\n2024-01;1.234;2,50\n2024-02;2.345;2,75\n").values == {"qty": [1234, 2345]}


def test_thousands_points_below_the_first_rows_are_not_decimals(read):
    rows = "".join(f"{period};5\n" for period in range(1, 3000)) + "3000;1.230\n"
    assert read("ds;y\n" + rows).values["y"][-1] == 1230


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   ", ", ", " | "])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_separators_and_line_ends(read, separator, end):
    assert read(end.join(separator.join(row) for row in ROWS).encode()).values == {"A": [1.5, 2.5, 3.5]}


def test_list_with_borders(read):
    text = "Stock list\n-------\n" + "".join("| " + " | ".join(row) + " |\n|-------------|\n" for row in ROWS)
    assert read(text).values == {"A": [1.5, 2.5, 3.5]}


@pytest.mark.parametrize(
    ("encoding", "ids"),
    [
        *((name, ["Café", "東京"]) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", ["Café crème", "Größe 3 m²", "Ærø"]),
        ("cp1250", ["Łódź", "Gdańsk", "Białystok"]),
        ("cp850", ["Müller", "Köln"]),
        ("mac_roman", ["Müller", "Café"]),
        ("cp1251", ["Молоко пастеризованное", "Хлеб пшеничный нарезной", "Сметана домашняя", "Вода минеральная"]),
    ],
)
def test_encodings(read, encoding, ids):
    assert list(read(named(*ids).encode(encoding)).values) == sorted(ids)


def test_an_unclear_code_page_is_asked_for(read):
    content = named("東京店").encode("cp932")
    with pytest.raises(InputError, match=r"cp932 reads '東京店'.*--encoding"):
        read(content)
    assert list(read(content, encoding="cp932").values) == ["東京店"]


def test_ids_stay_text(read):
    ids = ["007", "7", "1.50", "1e3", "NA", "null", "=1+1", "../x", "a'b", "[red]", '12" pipe', "2024-01", "-"]
    assert list(read(named(*ids)).values) == sorted(ids)


def test_ids_lose_only_what_cannot_be_seen(read):
    rows = '" Cafe\u0301 ",2024-01,1\nCafé\u200b,2024-02,2\n"=""Café""",2024-03,3\n'
    assert read("sku,month,qty\n" + rows).values == {"Café": [1, 2, 3]}


def test_the_report_has_no_control_characters(read):
    assert "\x1b" not in read("\x1b[2Jtitle\n" + named("A")).report


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("bare", [0, 987])
def test_a_bare_number_beside_a_last_zero_shows_thousands(read, separator, bare):
    assert read(column(["2.250", bare, "1.941"], separator)).values == {"y": [2250, bare, 1941]}


@pytest.mark.parametrize(
    "cells", [["2.251", "0", "1.941"], ["2.250", "2", "3"], ["2.250", "0", "1941"], ["Rp 2.250", "Rp 1.941"]]
)
def test_three_digits_that_stay_ambiguous(read, cells):
    with pytest.raises(InputError, match="--decimal"):
        read(column(cells, ","))


@pytest.mark.parametrize("other", ["2.25", "0.125", "1.5", "0.000"])
def test_true_decimals_beside_whole_numbers(read, other):
    assert read(column(["1.230", "0", other], ",")).values == {"y": [1.23, 0, float(other)]}


CURRENCIES = [
    *("Rp {}", "Rp. {}", "Rp{},-", "R$ {}", "{} zł", "{},- Kč", "{} руб.", "RM{}", "₹{}", "Rs. {}", "{} ₫", "R {}"),
    *("S/. {}", "{} лв.", "{}円", "KSh {}", "{} THB", "NT${}", "{} د.إ", "रु {}", "{} บาท", "RSD {}", "{} lei"),
]


@pytest.mark.parametrize("form", CURRENCIES)
def test_any_currency(read, form):
    one, other = ([form.format(number) for number in numbers] for numbers in ((900, 901, 902), (50, 51, 52)))
    months = ["2024-01", "2024-02", "2024-03"]
    long = [("tuote", "kausi", "myynti"), *zip(["P1"] * 3 + ["P2"] * 3, months * 2, one + other, strict=True)]
    by_series = [("kausi", "P1", "P2"), *zip(months, one, other, strict=True)]
    by_period = [
        ("", "2024", "", "", "Total"),
        ("tuote", "Jan", "Feb", "Mar", ""),
        ("P1", *one, one[0]),
        ("P2", *other, one[1]),
    ]
    for rows in (long, by_series, by_period):
        assert read("".join(";".join(row) + "\n" for row in rows)).values == {"P1": [900, 901, 902], "P2": [50, 51, 52]}


def test_amounts_are_not_taken_for_the_ids_of_numbered_shops(read):
    text = "toko,bulan,jumlah\n" + "".join(f"{n},2024-0{m},Rp {n * m}\n" for n in (101, 102) for m in (1, 2, 3))
    with pytest.raises(InputError, match="--value"):
        read(text)
    assert read(text, id="toko").values == {"101": [101, 202, 303], "102": [102, 204, 306]}


def test_a_currency_with_signs_and_bare_zeros(read):
    cells = ["Rp 1.250.000", "-Rp 500", "(Rp 20)", "0", "0", "0", "0", "Rp -"]
    assert read(column(cells)).values == {"y": [1250000, -500, -20, 0, 0, 0, 0, 0]}


@pytest.mark.parametrize(
    "cells",
    [["1", "2", "x12"], ["0", "0", "x12"], ["1", "2", "12o"], ["Rp 1", "Rp 2", "x12"], ["1", "2", "3k", "4k", "5k"]],
)
def test_a_stray_word_is_no_currency(read, cells):
    with pytest.raises(InputError, match=f"row 4.*'{cells[2]}' is not a number"):
        read(column(cells))
