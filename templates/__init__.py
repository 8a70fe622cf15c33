"""The Jinja templates that the back ends render."""
