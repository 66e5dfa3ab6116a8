"""Planned replacement as a plant really does it: early, late or not at all."""

from decimaint.records.order_history import RemovalLaw


class Practice(dict[str, float]):
    """A choice whose interval is the typical age of a ``law``, and which is priced over the whole of that law."""

    def __init__(self, law: RemovalLaw) -> None:
        super().__init__(interval=law.typical_age)
        self.law = law.condensed()
