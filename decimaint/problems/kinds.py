"""Every problem, by the name that files give it."""

from typing import Any

from decimaint.problems.age import AgeReplacement
from decimaint.problems.block import BlockReplacement
from decimaint.problems.minimal_repair import MinimalRepair
from decimaint.problems.opportunistic import OpportunisticReplacement
from decimaint.problems.placement import Placement
from decimaint.problems.repair_call import RepairCall
from decimaint.problems.repair_delay import RepairDelay
from decimaint.problems.unpunctual import UnpunctualReplacement

PROBLEMS: dict[str, Any] = {
    each.kind: each
    for each in (
        RepairCall,
        RepairDelay,
        AgeReplacement,
        BlockReplacement,
        MinimalRepair,
        OpportunisticReplacement,
        UnpunctualReplacement,
        Placement,
    )
}
