"""The script that Streamlit runs for every view of a page. Its one argument is the store."""

import sys
from pathlib import Path

from warehouse.dashboard.drawing.site import draw
from warehouse.store import Store

if __name__ == "__main__":
    draw(Store(Path(sys.argv[1])))
