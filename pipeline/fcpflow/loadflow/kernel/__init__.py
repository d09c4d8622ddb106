"""Polar Newton on 2x2 blocks, with taps and reactive limits inside the iteration.

The pattern is ordered once for a supply area, and an outage only leaves values out. A regulated node
swaps its voltage unknown for its tap ratio, so the pattern stays that of the admittance matrix.

Since all cases share that pattern, several go through the same instructions, one in each lane of a vector.
Every choice is made lane by lane with masks, so no case's figures depend on the others beside it.
"""
