"""The report, as one HTML file that needs no network.

In: a plan or a run's result. Out: the text of report.html.
"""
