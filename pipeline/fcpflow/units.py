"""Conversions and voltage bands that several layers share."""

KVA_PER_MVA = KW_PER_MW = 1000
FROM_132_KV = 100.0  # plant at or above this voltage is priced as 132 kV
PRIMARY_UP_TO_KV = 20.0
