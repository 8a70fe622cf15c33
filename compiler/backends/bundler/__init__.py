"""Puts into one file the definitions that its entry points reach.

What a definition provides and needs is read from its code, so neither the runtime nor a template
declares anything, or holds a condition for a helper, constant, import or macro.
"""
