"""From a question and some rows to a table of statistics. It knows no source of data.

| step                                     | modules                              |
| what is asked                            | question, written, outputs, variables |
| which group, arm and unit each row is in | frames, cells, rows                  |
| rows that each stand for many            | sums, summed_rows                    |
| a result for each output and arm         | fits, linearised, results            |
| the table                                | tabulate, covariance, diagnostics    |
| its forms                                | table, text, plot                    |
"""
