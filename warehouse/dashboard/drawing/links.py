"""The addresses by which a table leads to another page."""

from urllib.parse import urlencode

SERIES_PARAMETER = "id"
SUPPLIER_PARAMETER = "supplier"


def to_series(unique_id: str) -> str:
    return f"series?{urlencode({SERIES_PARAMETER: unique_id})}"


def to_supplier(supplier: str) -> str:
    return f"orders?{urlencode({SUPPLIER_PARAMETER: supplier})}"
