"""What to write in the place of something that the language lacks."""

NUMBERS_ONLY = (
    "a compiled module takes numbers only; momentc.run compares a column with text, as in "
    "country == 'US'"
)
NEEDS_VALUES = (
    "factor() needs the data's values, so only momentc.run takes it; give a set of indicators here"
)

_ADVICE = {
    "median quantile rank cumulative": "a rank or a quantile can stand only in an output",
    "percentile": "write quantile(x, 0.95)",
    "iqr": "write quantile(x, 0.75) - quantile(x, 0.25)",
    "mad": "write mean(abs(x - median(x))), for the mean distance from the median",
    "mode": "it has no standard error; for the share of each value, write mean(factor(x))",
    "spearman": "write corr(rank(x), rank(y))",
    "lag lead shift diff cumsum rolling": (
        "an expression sees one row at a time, so add that as a column of the data; for a series, "
        "also give timeseries=True"
    ),
    "precision": "write mean(truth | guess), or give precision as the whole spec",
    "recall sensitivity": "write mean(guess | truth), or give recall as the whole spec",
    "specificity": "write mean(not guess | not truth)",
    "accuracy": "write mean(truth == guess)",
    "if ifelse where case iif": "write a * (c) + b * (not c); or mean(y | c), for some of the rows",
    "avg average rate proportion share": "write mean(x), or mean(x > 0) for a share of the rows",
    "sd stdev stddev": "write std(x)",
    "cor correlation": "write corr(x, y)",
    "ln": "write log(x)",
    "log2 log10": "write log(x) / log(2), or log(x) / log(10)",
    "pow power": "write x^2",
    "n len size nrow": "the result has n; to count some rows, write total(x > 0)",
    "mse rmse mae": "write mean((y - guess)^2), its sqrt, or mean(abs(y - guess))",
    "isnull isna isnan coalesce": "a missing value leaves its row out; add a column to count those",
    "slopes": "write slopes(y, x, ...), where momentc.run also takes factor(x)",
}


def advice(name: str) -> str:
    """Returns what an error adds for this unknown function, if anything."""
    from .files import catalogue

    for names, text in _ADVICE.items():
        if name.lower() in names.split():
            return f"; {text}"
    is_entry = name in catalogue()
    return f"; give {name} as the whole spec, and name its columns with columns=" * is_entry
