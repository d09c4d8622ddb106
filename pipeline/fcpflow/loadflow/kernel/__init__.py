"""Polar Newton on 2x2 blocks, with taps and reactive limits inside the iteration.

The pattern is ordered once for a supply area, and an outage only leaves values out. A regulated node
swaps its voltage unknown for its tap ratio, so the pattern stays that of the admittance matrix.
"""
