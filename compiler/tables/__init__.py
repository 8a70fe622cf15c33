"""`momentc.run`: from a data frame to a table of statistics. The command shares this code.

| step                                     | modules                 |
| what is asked                            | question, written, outputs |
| the columns, of a frame or a file        | frames, files           |
| which group, arm and unit each row is in | rows                    |
| a compiled module's result for each line | fits, sums, linearised  |
| the table                                | tabulate, simultaneous  |
| its forms                                | table, text, plot       |

It has no statistics of its own: a contrast is a spec that it writes.
"""
