"""Where the rows of a table come from. Each source gives columns in one aligned read, or sums.

| source                            | modules                        |
| any, and the choice of its route  | run, planner                   |
| sums by the keys of some rows     | reduced                        |
| a long frame                      | strips, products, cluster_totals |
| polars' and Dask's lazy frames    | lazy                           |
| data files                        | files, file_keys, splitting    |

Databases have a package of their own, `sql`.
"""
