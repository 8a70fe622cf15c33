"""The pure Python back end."""
