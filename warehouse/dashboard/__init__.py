"""The dashboard. `queries` reads the warehouse and knows no Streamlit, `drawing` draws, and `editing` makes edits."""
