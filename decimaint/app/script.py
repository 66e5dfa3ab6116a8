"""The script that Streamlit runs, which offers the app's two pages."""

import streamlit as st

from decimaint.app.plant_page import plant_page
from decimaint.app.repair_page import repair_page
from decimaint.app.showing import STYLE

if __name__ == "__main__":
    st.set_page_config(page_title="decimaint", layout="wide")
    st.html(STYLE)
    pages = [
        st.Page(plant_page, title="Plan a plant", default=True),
        st.Page(repair_page, title="Call a repair crew", url_path="repair_call"),
    ]
    st.navigation(pages, position="top").run()
