"""Files to a pandapower network, tables and a validated study.

Import from the modules themselves: only those that read networks pay for importing pandapower.
"""
