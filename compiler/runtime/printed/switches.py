"""What the bundler knows of a file. It folds each test of these, and leaves one branch.

A switch says what some record in the file may need, so the branch that it guards must be right for
any record. A field of a record, such as `stat.is_wide`, folds too, if all in the file agree on it.

Either may be tested by `if`, or by a conditional expression, alone or at the start of a chain of
`and` or `or`. `TYPE_CHECKING` is a switch too, and false.
"""

from ...graph import parts

BACKEND = "numpy"
PARTS = (*parts.PARTS, *parts.OF_OUTPUTS)
OF_MOMENTS = OF_EQUATIONS = True

SEVERAL_SAMPLES = True
HAS_CORRELATION = True  # of several outputs
HAS_SIZES = True  # some result ends with the size of each sample
HAS_FAST_PATHS = True
ALLOCATES = True  # some of the C does
BUILDS_LATER = False  # as `momentc.compile` does. Else the decorator `_built_later` folds away
HAS_HOLDERS = True
READS_ROWS_AGAIN = True  # some statistic does
KEEPS_BRACKETS = True  # in its groups, since some statistic has no states
