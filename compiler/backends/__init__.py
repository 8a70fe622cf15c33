"""From `Formulas` to the text of files. The back ends know no statistics."""
