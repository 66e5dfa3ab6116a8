"""Every problem, by the name that files give it."""

from typing import Any

from decimaint.placement.problem import Placement
from decimaint.policies.age import AgeReplacement
from decimaint.policies.block import BlockReplacement
from decimaint.policies.minimal_repair import MinimalRepair
from decimaint.policies.opportunistic import OpportunisticReplacement
from decimaint.policies.unpunctual import UnpunctualReplacement
from decimaint.standby.repair_call import RepairCall
from decimaint.standby.repair_delay import RepairDelay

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
