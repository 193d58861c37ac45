"""The script that Streamlit runs for every view of a page. Its arguments are the store, and who may edit."""

import sys
from pathlib import Path

from warehouse.dashboard.drawing.site import draw
from warehouse.dashboard.sign_in import Access
from warehouse.store import Store

if __name__ == "__main__":
    draw(Store(Path(sys.argv[1])), Access(sys.argv[2]))
