"""A database as a source: it returns counts, means and sums of powers.

| step                                        | modules                    |
| what each engine takes, and how to reach it | engines, connections, files|
| the table, and its columns                  | source                     |
| what is summed, and the query that does it  | plan, features, query      |
| its rows, from a connection or a file       | database, guess, exported  |
| those as rows of sums                       | moments, finish            |
"""
