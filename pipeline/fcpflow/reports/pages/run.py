"""The page of a run: an overview, and a view of each group."""

from fcpflow.reports.pages.shell import render
from fcpflow.results.model import Results


def run_page(results: Results) -> str:
    return render("base.html", title="Headroom and charges", data={})
