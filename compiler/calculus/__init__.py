"""Von Mises calculus on the DAG: from a `Functional` to its `Formulas`. It knows no language."""
