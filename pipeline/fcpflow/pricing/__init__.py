"""Pure functions from triggers and costs to charges."""

from fcpflow.pricing.chain import lineage
from fcpflow.pricing.fcp import fcp_charge
from fcpflow.pricing.timing import growth_reached_pct, is_within, years_to

__all__ = ["fcp_charge", "growth_reached_pct", "is_within", "lineage", "years_to"]
