"""A run for the tests of its page, and altered copies of it."""

import json
from dataclasses import replace
from functools import cache

import pandas as pd

import fcpflow

GROUPS = ["Harnwick GSP", "Corvenham BSP", "Dunstow BSP"]
ODD_GROUP = "=1+1 </script></template><img src=x> ..\\a/b"
ODD_BRANCH = "<b>T</b><a href='x'>%{y}&amp;</a>"


@cache
def example():
    return fcpflow.run(groups=GROUPS, jobs=1)


def renamed(results, names):
    def swap(text, spell=str):
        for old, new in names.items():
            text = text.replace(old, spell(new))
        return text

    tables = {
        name: table.assign(**{key: table[key].map(swap) for key in table if table[key].dtype == object})
        for name, table in results.tables.items()
    }
    documents = {
        name: swap(results.documents[name], lambda new: json.dumps(new)[1:-1])
        for name in ("views.json", "plans.json")
    }
    return replace(results, **tables, documents=documents)


def with_odd_names():
    results = renamed(example(), {"Dunstow BSP": ODD_GROUP, "Maltings T1": ODD_BRANCH})
    return replace(results, record={**results.record, "warnings": [ODD_GROUP]})


def with_copies(count):
    """`count` groups, each a copy of Dunstow in a supply area of its own."""
    copies = [renamed(example(), {"Dunstow": f"Town {index}"}) for index in range(count)]
    names = [f"Town {index} BSP" for index in range(count)]
    tables = {name: pd.concat([one.tables[name] for one in copies]) for name in example().tables}
    tables = {name: table[table["group"].isin(names)] for name, table in tables.items()}
    views = [json.loads(one.documents["views.json"]) for one in copies]
    plans = {plan["group"]: plan for one in copies for plan in json.loads(one.documents["plans.json"])}
    merged = {
        "areas": [area for view in views for area in view["areas"]],
        "groups": {name: view["groups"][name] for name, view in zip(names, views, strict=True)},
    }
    documents = {"views.json": json.dumps(merged), "plans.json": json.dumps(list(plans.values()))}
    return replace(example(), **tables, documents=documents)
