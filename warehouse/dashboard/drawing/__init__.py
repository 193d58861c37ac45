"""The pages. Streamlit reads most strings as Markdown, so users' text goes only to `plain`, tables and options."""
