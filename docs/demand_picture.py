"""Draws docs/demand.svg from the example in docs/explanation/demand.md: `python -m docs.demand_picture`."""

import re
from pathlib import Path

import polars as pl

FOLDER = Path(__file__).parent
LEFT = 40
MONTH = 12
HEIGHT = 150
TOP_VALUE = 200
DARK = "#1f2937"
BLUE = "#2563eb"
ORANGE = "#ea580c"


def place(month: int, value: float, base: int) -> tuple[int, int]:
    return LEFT + MONTH * month, round(base - HEIGHT * min(value, TOP_VALUE) / TOP_VALUE)


def points(rows: pl.DataFrame, column: str, base: int) -> str:
    return " ".join("{},{}".format(*place(*row, base)) for row in rows.select("month", column).rows())


def chart(title: str, history: pl.DataFrame, column: str, base: int) -> list[str]:
    parts = [f'<text x="{LEFT}" y="{base - HEIGHT - 14}" font-weight="bold">{title}</text>']
    for value in (0, TOP_VALUE // 2, TOP_VALUE):
        x, y = place(0, value, base)
        parts.append(f'<path d="M{x} {y}h720" stroke="#e5e7eb"/><text x="8" y="{y + 4}">{value}</text>')
    for month, day in history.select("month", "ds").gather_every(12).rows():
        parts.append(f'<text x="{place(month, 0, base)[0]}" y="{base + 18}">{day.year}</text>')
    parts.append(f'<polyline points="{points(history, column, base)}" fill="none" stroke="{DARK}" stroke-width="1.6"/>')
    for month, value in history.drop_nulls("kind").select("month", column).rows():
        x, y = place(month, value, base)
        parts.append(f'<circle cx="{x}" cy="{y}" r="4" fill="white" stroke="{ORANGE}" stroke-width="2"/>')
        if value > TOP_VALUE:
            parts.append(f'<text x="{x + 9}" y="{y + 4}">{value:.0f}</text>')
    return parts


def main() -> None:
    example: dict = {}
    exec(re.findall(r"```python\n(.*?)```", (FOLDER / "explanation/demand.md").read_text(), re.S)[0], example)
    result = example["result"]
    history = result.observations.join(result.adjustments, on="ds", how="left", maintain_order="left")
    history = history.with_columns(demand=pl.coalesce("used", "y")).with_row_index("month")
    ahead = result.forecasts.with_row_index("month", history.height)
    base = 400
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 770 430" font-family="sans-serif" font-size="12">',
        '<rect width="770" height="430" fill="white"/>',
        *chart("Before: sales as recorded", history, "y", 185),
        *chart("After: demand, and its forecast with the 80% interval", history, "demand", base),
        f'<polygon points="{points(ahead, "lo_80", base)} {points(ahead.reverse(), "hi_80", base)}" fill="#dbeafe"/>',
        f'<polyline points="{points(ahead, "forecast", base)}" fill="none" stroke="{BLUE}" stroke-width="2"/>',
        "</svg>\n",
    ]
    (FOLDER / "demand.svg").write_text("\n".join(parts))


if __name__ == "__main__":
    main()
