"""The words that column names, totals and missing values go by. All are lower case and without accents."""

# ruff: noqa: RUF001

import re
from functools import lru_cache
from typing import Literal

import polars as pl

from lpf_core.ingest.date_forms import plain

TimePart = Literal["date", "year", "quarter", "month", "week", "day", "hour", "time", "period"]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MISSING = (
    "", "na", "n/a", "n.a.", "n.a", "n/d", "n.d.", "nd", "k.a.", "nan", "null", "(null)", "none", "nil", "missing",
    "\\n", "<na>", "-", "--", "---", ".", "..", "...", ":", "?", "x", "(x)", "[x]", "(s)", "(d)", "(na)", "[c]", "*",
    "**", "/", "(blank)", "blank", "no data", "not available", "unknown", "#n/a", "#na", "#nv", "#n/d", "#n/b",
    "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!", "#wert!", "#valeur!", "#error!",
    "#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!", "#getting_data",
)  # fmt: skip
# As Excel writes a truth value in the main European languages, then yes and no.
_TRUE = (
    "true wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru истина "
    "t yes y ja j oui sí sì sim kyllä tak ano igen evet da да"
)
_FALSE = (
    "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanlış yanliş ложь "
    "f no n nein non não nee nej nei ei nie ne nem hayır hayir нет"
)
TRUTHS = {plain(word): share for text, share in ((_TRUE, 1.0), (_FALSE, 0.0)) for word in text.split()}
_TOTAL = (
    r"(grand|sub|overall)?[ -]?totals?|sum|totale|totaal|totalt|totaux|total general|sous-total|summe|insgesamt"
    r"|gesamt(summe|ergebnis)?|zwischensumme|(overall )?result|ergebnis|eindtotaal|summa|suma|razem|celkem|toplam"
    r"|итого|всего|合计|合計"
)
HAS_TOTAL = rf"(?i)^\W*({_TOTAL})\b|\b({_TOTAL})\W*$"
IS_TOTAL = rf"(?i)^\W*({_TOTAL})\W*$"

_TIME_PARTS: dict[TimePart, frozenset[str]] = {
    "date": _words("ds date datum fecha data dato dt datetime timestamp tarih дата"),
    "year": _words("year yr fy jahr annee an ano anno jaar ar aar rok год"),
    "quarter": _words("quarter qtr quartal trimestre kwartaal"),
    "month": _words("month mon mth mo monat mois mes mese maand maned manad miesiac месяц"),
    "week": _words("week wk kw cw woche kalenderwoche semaine semana settimana uke vecka"),
    "day": _words("day tag jour dia giorno dag"),
    "hour": _words("hour hr stunde heure"),
    "time": _words("time zeit uhrzeit hora ora tijd"),
    "period": _words("period periode periodo t step"),
}
_TIME_EXTRAS = _words("calendar cal fiscal iso number num no nr name of the id start end ending sales order")
_ID_WORDS = _words(
    "id unique uid key code sku item product article material part series store shop site location plant warehouse "
    "branch outlet customer client account region country state city market channel brand category dept department "
    "ean upc gtin asin matnr artikel artikelnummer artikelnr produkt filiale werk kunde land produit magasin reference "
    "ref producto articulo tienda codigo produto loja prodotto articolo negozio codice winkel itemid productid storeid"
)
_ID_ENDINGS = _words("id code no nr nbr num number nummer key sku")
_VALUE_WORDS = _words(
    "y value values val sales sale sold demand quantity qty units volume amount revenue turnover orders shipments "
    "shipped consumption usage count actual actuals target menge absatz umsatz wert anzahl bedarf ventes "
    "quantite valeur "
    "montant ventas cantidad valor unidades vendas quantidade vendite quantita valore aantal omzet verkoop antal salg "
    "stuck stueck"
)
_VALUE_EXTRAS = _words("total net gross daily weekly monthly unit order ordered obs of in eur usd gbp pcs kg")
_REMARKS = _words("comment comments note notes remark remarks memo kommentar bemerkung flag status footnote footnotes")
_DRIVER_STEMS = (
    "promo", "discount", "deal", "feature", "display", "markdown", "offer", "coupon", "campaign", "advert", "holiday",
    "event", "temperatur", "weather", "closed", "aktion", "rabatt", "feiertag", "remise", "oferta", "sconto",
)  # fmt: skip
PRICE = "price"
# Some languages join words, as in Verkaufspreis. The short words for a price are parts of too many others for that.
_PRICE_WORD = re.compile(
    r"prices?|preise?|prijs|prijzen|(?<=s)pris\b|hinta\b|\b(prix|precios?|prezz[oi]|precos?|pris|cena)\b"
)
_IN_STOCK = re.compile(
    r"(in|on|en|em|auf|op|pa)(stock|shelf|lager|voorraad|estoque)|^(is|was|stock)?avail|verf(u|ue)gbar|lieferbar"
    r"|vorr(a|ae)tig|disponi[bv]|beschikbaar|dostepn|наличи"
)
_PLANS = _words("forecast budget plan fcst prognose ytd")


def plain_words(texts: pl.Series) -> pl.Series:
    """Cells as the words here are spelt."""
    return texts.str.to_lowercase().str.normalize("NFKD").str.replace_all(r"\p{M}", "")


def truth_values(texts: pl.Series) -> pl.Series:
    """1 for a cell that says yes or has a cross, 0 for one that says no, and null for any other."""
    marks = {"0": 0.0, "1": 1.0, "x": 1.0}
    return plain_words(texts).replace_strict(TRUTHS | marks, default=None, return_dtype=pl.Float64)


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    bare = re.sub(r"\s*[(\[].*[)\]]$", "", name) or name
    return tuple(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare))))


def time_part(name: str) -> TimePart | None:
    """What part of a date a column of this name holds. `Year-Month` holds a period."""
    words = [word for word in words_of(name) if word not in _TIME_EXTRAS]
    parts = [part for word in words for part, known in _TIME_PARTS.items() if word in known]
    if not parts or len(parts) < len(words) or (parts == ["day", "week"]):
        return None
    return parts[0] if len(parts) == 1 else "date" if "date" in parts else "period"


def mentions(name: str, part: TimePart) -> bool:
    return not _TIME_PARTS[part].isdisjoint(words_of(name))


def names_an_end(name: str) -> bool:
    """Whether a column of this name dates each week by its last day."""
    words = words_of(name)
    return words[:2] == ("w", "e") or (mentions(name, "week") and not {"end", "ending", "ended"}.isdisjoint(words))


def names_an_id(name: str) -> bool:
    words = words_of(name)
    return bool(words) and (
        words[-1] in _ID_ENDINGS
        or words[-1].endswith(("nummer", "nr"))
        or (words[0] in _ID_WORDS and set(words) <= _ID_WORDS | {"name"})
    )


def names_a_value(name: str) -> bool:
    words = set(words_of(name))
    return bool(words & _VALUE_WORDS) and words <= _VALUE_WORDS | _VALUE_EXTRAS


def mentions_a_value(name: str) -> bool:
    return not _VALUE_WORDS.isdisjoint(words_of(name))


def names_a_remark(name: str) -> bool:
    return not _REMARKS.isdisjoint(words_of(name))


def names_a_plan(name: str) -> bool:
    return not _PLANS.isdisjoint(words_of(name))


def price_words(name: str) -> list[str]:
    """The words of a name, those in brackets too, with any language's word for a price as PRICE and set apart."""
    text = " ".join(words_of(re.sub(r"[\d()\[\]]", " ", name)))
    return _PRICE_WORD.sub(f" {PRICE} ", text).split()


def names_a_driver(name: str) -> bool:
    return PRICE in price_words(name) or any(word.startswith(_DRIVER_STEMS) for word in words_of(name))


def names_availability(name: str) -> bool:
    return bool(_IN_STOCK.search("".join(words_of(name))))


def names_a_total(name: str) -> bool:
    return bool(re.search(HAS_TOTAL, name))


def is_known_name(name: str) -> bool:
    return bool(time_part(name)) or names_an_id(name) or names_a_value(name)
