"""Turns intervals into a schedule: which parts to replace at which stop, within a budget and a crew.

``scheduling.py`` runs the stages. ``stops.py``, ``limits.py``, ``part_types.py`` and ``units.py`` check the inputs.
``keeping.py`` prices keeping a part, and ``options.py`` makes of that a cost for each part at each stop.
``assignment.py`` chooses the stops, and ``futures.py`` simulates what follows.
"""
