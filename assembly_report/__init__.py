"""Says what happened, and shows it.

In: a plan, or the record of a run. Out: the verdict, run.json, report.html, work instructions and the teaching page.
"""
