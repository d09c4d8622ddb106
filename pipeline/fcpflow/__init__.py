"""Headroom, reinforcement and Forward Cost Pricing for GB distribution networks."""
