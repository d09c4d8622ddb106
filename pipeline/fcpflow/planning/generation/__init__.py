"""How much generation a group's busbar can take."""
