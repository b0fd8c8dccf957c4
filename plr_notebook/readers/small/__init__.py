"""Small tables that people type: a fleet's list, a table of inverters, a maintenance log and a monthly budget.

`sheets` opens them, `table` finds the headings and the rows, and `numbers` and `dates` read a column at a time.
"""
