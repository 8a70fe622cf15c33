"""The part of the generated Python that is the same for every spec, as ordinary modules.

Its functions are given the records of `shared/records.py`, and know no spec of their own. The
bundler copies what a request reaches into one file for each back end, so a name here is unique
within its back end, and the code runs on Python 3.9.
"""
