"""Spec files, the expression language and their diagnostics: from text to a `Functional`."""
