"""A local web page for planners, on Streamlit.

A page turns what was typed into a study file, runs it with ``run_study``, and shows the result. So it decides nothing
itself, and the study that the user downloads is the very one that was run.

- ``server.py`` starts Streamlit, which runs ``script.py`` again after each change that the user makes.
- ``plant_page.py`` leads through ``orders_form.py``, ``costs_form.py`` and ``plan_view.py``.
- ``repair_page.py`` is the page of the repair call.
- ``studies.py`` writes, runs and packs a study, ``showing.py`` shows text and pictures, and ``memory.py`` keeps what
  was typed.
"""
